// Package judge decides messages out of their context, as the command does with a file or a capture.
// It decides as a server does, through package router, but has no SIP stack. It believes what a request
// claims of its sender and its dialog, and supplies what the directory only speaks of as facts.
package judge

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/gateway"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/memory"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A Judgement is all that follows at once from one message.
type Judgement struct {
	Procedure decide.Procedure
	Verdict   decide.Verdict
	// Commencement is how a call to one of our users starts.
	Commencement answermode.Mode
	// Reply is nil while it waits for the next hop's. Provisional may be nil too.
	Reply, Provisional *sipmsg.Message
	// Send are the requests that are due now, and those that follow whatever anyone answers.
	Send    []Sent
	Changes []procedure.Note
}

// A Judge sees the changes of its earlier decisions. Its tags and session identities are made from the
// Call-ID, so that two runs can be compared.
type Judge struct {
	site   *router.Site
	memory memory.Store
	stored *procedure.Stored
	now    time.Time

	dialogs  map[string]*dialog              // that we have accepted, by Call-ID
	awaited  map[string]procedure.Event      // the responses to our requests, by their own Call-ID
	referred map[identity.Key][]identity.URI // the session identities of each user's calls by REFER

	seed string
	made int
}

// New returns a judge with the state that the directory describes. The directory may be nil.
//
// A capture needs ownKeys: a message from our own other function is then read with keys that are derived
// from that function's identity, as a server does. Otherwise all servers' keys are as the directory states them.
func New(dir *directory.Directory, ownKeys bool) *Judge {
	j := &Judge{dialogs: map[string]*dialog{}, awaited: map[string]procedure.Event{}, referred: map[identity.Key][]identity.URI{}}
	j.site = router.NewSite(dir, func(c *directory.Config) {
		if hops := &c.ControllingHops; !ownKeys {
			hops.ToOurs, hops.FromOurs = hops.ToOthers, nil
		}
	})
	j.stored = procedure.Through(&j.memory)
	return j
}

// Decide decides a message. Pass the error with which [sipmsg.Parse] has returned it, if any.
//
// Its own error means that there is no verdict. That wraps [decide.ErrOtherProcedure] if the
// role has no procedure for the message.
func (j *Judge) Decide(now time.Time, role Role, msg *sipmsg.Message, unreadable error) (Judgement, error) {
	isRequest, atGateway := msg != nil && msg.Method != "" && msg.Method != sipmsg.ACK, role == GatewayExit || role == GatewayEntry
	switch {
	case !slices.Contains(Roles(), role):
		return Judgement{}, errors.New("there is no such role")
	case msg == nil:
		return Judgement{}, cmp.Or(unreadable, sipmsg.ErrNotSIP)
	case !isRequest && unreadable != nil:
		return Judgement{}, fmt.Errorf("a response or an ACK cannot be refused: %w", unreadable)
	case !isRequest && !atGateway:
		return Judgement{}, mcmsg.OtherProcedure("a response or an ACK")
	}
	j.moveTo(now)
	j.seed = msg.Header.Get("Call-ID")
	e := j.newRequest(role, msg)
	var out procedure.Outcome
	switch {
	case unreadable != nil:
		out = e.Failed(unreadable).Decide()
	case atGateway:
		out = e.passGateway()
	default:
		out = e.decide()
	}
	e.result.Procedure, e.result.Verdict = e.Procedure, out.Verdict
	e.carry(&e.Event, out)
	if msg.Method == sipmsg.REGISTER {
		e.result.Changes = onceEach(e.result.Changes)
	}
	if errors.Is(e.Err, decide.ErrOtherProcedure) {
		return e.result, e.Err
	}
	return e.result, e.unwritten
}

// A request is one message in the hands of a judge, or with no message an event.
type request struct {
	router.Event
	judge     *Judge
	in        *dialog // that it is in or opens, or nil
	result    Judgement
	unwritten error // why a message that follows from it could not be encoded
}

func (j *Judge) newRequest(role Role, msg *sipmsg.Message) *request {
	e := &request{judge: j}
	e.Event = router.Event{Site: j.site, Host: e, People: j.site, Amend: e.shortCuts(), Now: j.now, Stored: j.stored, Role: role, Msg: msg}
	return e
}

func (e *request) decide() procedure.Outcome {
	if e.Msg.InDialog() {
		if v := e.PolicyOf(e.Role).CheckRequire(e.Msg); !v.Allowed {
			return procedure.Outcome{Verdict: v}
		}
		e.findDialog()
	}
	if e.in == nil {
		e.Dialog, e.Hop = procedure.DialogID(cmp.Or(sip.TagOf(e.Msg.Header.Get("To")), e.NewID())), e.HopFrom()
	}
	defer e.claimRegistration()()
	if plan, refused := e.claimLeg(); refused {
		return plan.Decide()
	}
	return e.Route().Decide()
}

func (e *request) passGateway() procedure.Outcome {
	policy := gateway.Policy{Policy: e.PolicyOf(e.Role)}
	decideIt := policy.Exit
	if e.Role == GatewayEntry {
		decideIt = policy.Entry
	}
	v := decideIt(e.Msg, e.Config.Gateway)
	if v.Allowed {
		e.result.Send = append(e.result.Send, Sent{Message: v.Message})
	}
	return procedure.Outcome{Verdict: v.Verdict}
}

// moveTo lets time pass. The first time, it stores what the directory lists.
func (j *Judge) moveTo(now time.Time) {
	if j.now.IsZero() {
		j.now = now
		j.storeStated()
	}
	for key, due := j.memory.Next(); !due.IsZero() && !due.After(now); key, due = j.memory.Next() {
		j.now = due
		j.memory.Expire(due)
		j.memory.SetTimer(key, time.Time{})
		switch key.Kind {
		case dialogLimit:
			j.lose(key.ID)
		case responseLimit:
			j.respond(key.ID, sipmsg.StatusRequestTimeout)
		default:
			j.happen(procedure.Event{Key: key, Name: procedure.Expired})
		}
	}
	j.now = now
	j.memory.Expire(now)
}

// happen decides an event that no judgement tells of.
func (j *Judge) happen(event procedure.Event) { j.newRequest("", nil).follow(event) }

func (e *request) follow(event procedure.Event) {
	next := e.judge.newRequest("", nil)
	e.carry(&next.Event, next.Happen(event))
}

// carry does what the outcome of a request, or of an event that follows from it, says.
func (e *request) carry(by *router.Event, out procedure.Outcome) {
	e.judge.memory.Apply(e.Now, &out)
	for _, note := range out.Notes {
		if note.Kind == "commencement" {
			e.result.Commencement = answermode.Mode(note.Attrs[0].Value.String())
		} else {
			e.result.Changes = append(e.result.Changes, note)
		}
	}
	if by.Msg != nil {
		e.reply(&out)
	}
	for _, response := range out.Answers {
		if e.Msg != nil && response.Dialog == e.Dialog {
			e.respond(response)
		}
	}
	for _, event := range out.Events {
		if router.IsUrgent(event) {
			e.follow(event)
		}
	}
	for _, next := range out.Send {
		e.send(by, next)
	}
	for _, event := range out.Events {
		if !router.IsUrgent(event) {
			e.follow(event)
		}
	}
}

func (e *request) store(changes ...procedure.Change) {
	e.judge.memory.Apply(e.Now, &procedure.Outcome{Changes: changes})
}
