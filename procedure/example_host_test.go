package procedure_test

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// A host of your own, as docs/host.md describes it. Ann logs in, and joins a chat group, which affiliates her.
// When her log-in runs out, her affiliation is withdrawn, and its subscription and her call's two dialogs end.
// The host knows none of those rules: it only carries outcomes out.
func Example_host() {
	h := &server{now: time.Date(2030, 1, 1, 8, 0, 0, 0, time.UTC), values: procedure.NewMemory(), timers: map[procedure.Key]time.Time{}}
	step := func(what string, first decision) {
		fmt.Println(what)
		if err := h.run(first); err != nil {
			log.Fatal(err)
		}
	}

	logIn, err := registration.ReadLogIn(radio.LogIn(mcx.MCPTT, answermode.Manual).With("Expires", "600").Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	step("Ann logs in.", func(f procedure.HostFacts) procedure.Outcome {
		claims := registration.Claims{MCPTTID: radio.ID, Scope: registration.ScopeMCPTT} // from her token, once you have validated it
		facts := registration.LogInFacts{Facts: userFacts(f)}
		facts.Bearers = map[mcx.Service]registration.Bearer{mcx.MCPTT: {Claims: claims, User: facts.User}}
		return registration.Policy{Policy: settings}.LogIn(logIn, facts)
	})

	call, err := decide.ReadCall(radio.ChatCall(fire).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	step("She joins a chat group.", withCallFacts(func(facts decide.Facts) procedure.Outcome {
		facts.Sender, facts.Dialog = facts.Clients[0], "radio" // a real host finds the sender by its asserted identity
		return decide.Policy(settings).Call(call, facts)
	}))

	step("The controlling function answers.", decisionOn(procedure.Event{
		Key: h.invite.Key, Name: procedure.Responded, Dialog: h.invite.Dialog, Method: h.invite.Method, Recipient: h.invite.Recipient,
		Response: &procedure.Response{Status: sipmsg.StatusOK},
	}))

	h.now = h.now.Add(10 * time.Minute)
	for key, due := range h.timers {
		if !due.After(h.now) {
			delete(h.timers, key)
			step("Her log-in runs out.", decisionOn(procedure.Event{Key: key, Name: procedure.Expired}))
		}
	}
	// Output:
	// Ann logs in.
	//   reply 200 OK
	// She joins a chat group.
	//   send INVITE to sip:cf@mc.example
	// The controlling function answers.
	//   answer 200 OK in the dialog radio
	//   send SUBSCRIBE to sip:cf@mc.example
	// Her log-in runs out.
	//   send PUBLISH to sip:cf@mc.example
	//   dialogs to end: 1
	//   dialogs to end: 2
}

// A decision is a procedure with its request or event, and all facts but the host's.
type decision func(procedure.HostFacts) procedure.Outcome

// run makes a decision, and then those that follow from it.
func (h *server) run(first decision) error {
	for queue := []decision{first}; len(queue) > 0; queue = queue[1:] {
		facts := procedure.HostFacts{Now: h.now, Seed: rand.Text(), Stored: new(procedure.Stored)}
		out := queue[0](facts)
		for ; len(out.Needs) > 0; out = queue[0](facts) {
			for _, need := range out.Needs {
				values, err := h.lookUp(need) // a key with no ID stands for all of its owner and kind
				if err != nil {
					return err // an outage is never an empty store
				}
				facts.Stored.Found(need, values...)
			}
		}
		if err := h.commit(out.Changes, out.Timers); err != nil { // all or nothing, whatever the verdict
			return err
		}
		h.reply(out)              // Provisional, Reply and Answers
		h.send(out.Send, out.End) // each response comes back as an event for its request's Key
		for _, event := range out.Events {
			queue = append(queue, decisionOn(event))
		}
	}
	return nil
}

// decisionOn has the three areas that Ann's day reaches.
func decisionOn(event procedure.Event) decision {
	return func(f procedure.HostFacts) procedure.Outcome {
		switch event.Key.Kind.Area() {
		case "decide":
			return withCallFacts(func(facts decide.Facts) procedure.Outcome { return decide.Policy(settings).Event(event, facts) })(f)
		case "registration":
			return registration.Policy{Policy: settings}.Event(event, userFacts(f))
		case "positioning":
			return positioning.Policy{Policy: settings}.Event(event, f)
		}
		panic("no procedure takes the events of " + event.Key.Kind)
	}
}

// This system has one user and one group.
var (
	radio, fire = mcxtest.NewRadio("ann"), mcxtest.ID("fire")
	settings    = procedure.Policy{PSI: mcxtest.Participating}
)

func userFacts(f procedure.HostFacts) registration.Facts {
	return registration.Facts{
		HostFacts: f,
		User:      registration.UserFacts{ID: radio.ID, Profiles: registration.Profiles{MCPTT: []*profile.Profile{radio.Profile()}}},
		Owners:    map[identity.Key]identity.URI{fire.Key(): mcxtest.Controlling},
	}
}

// withCallFacts tells package decide of the log-ins that package registration has stored.
func withCallFacts(then func(decide.Facts) procedure.Outcome) decision {
	return func(f procedure.HostFacts) procedure.Outcome {
		user, err := registration.FindUser(f.Stored, mcx.MCPTT, radio.ID.Key())
		var needs procedure.Needs
		if errors.As(err, &needs) {
			return procedure.Outcome{Needs: needs}
		} else if err != nil {
			return procedure.Outcome{Verdict: settings.Refuse(sipmsg.StatusServerInternalError, 0, err.Error())}
		}
		facts := decide.Facts{HostFacts: f, Profile: radio.Profile(), Controlling: mcxtest.Controlling}
		for _, c := range user.ClientsFor(f.Now, "") {
			facts.Clients = append(facts.Clients, decide.Client{Binding: user.Binding(c), ClientID: c.ID, Groups: user.Affiliations(f.Now)})
		}
		return then(facts)
	}
}

// A server has maps in place of a database, and prints in place of a SIP stack.
type server struct {
	now    time.Time
	values *procedure.Stored
	timers map[procedure.Key]time.Time
	invite *procedure.Request // the last that was sent
}

func (h *server) lookUp(need procedure.Key) (values []procedure.Change, err error) { //nolint:unparam // a database can fail
	if need.ID == "" {
		values, _ = h.values.List(need.Owner, need.Kind)
	} else if value, _ := h.values.Get(need); value != nil {
		values = append(values, procedure.Change{Key: need, Value: value})
	}
	return values, nil
}

func (h *server) commit(changes []procedure.Change, timers []procedure.Timer) error {
	h.values.Apply(changes...) // a real store also deletes each value after its Keep
	for _, t := range timers {
		if delete(h.timers, t.Key); t.After > 0 {
			h.timers[t.Key] = h.now.Add(t.After)
		}
	}
	return nil
}

func (h *server) reply(out procedure.Outcome) {
	if out.Verdict.Status != 0 {
		fmt.Println("  reply", out.Verdict.Status)
	}
	for _, response := range out.Answers {
		fmt.Println("  answer", response.Status, "in the dialog", response.Dialog)
	}
}

func (h *server) send(requests []*procedure.Request, end []procedure.DialogID) {
	for _, request := range requests {
		if fmt.Println("  send", request.Method, "to", request.URI); request.Method == sipmsg.INVITE {
			h.invite = request
		}
	}
	if len(end) > 0 {
		fmt.Println("  dialogs to end:", len(end))
	}
}
