package router

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// An Event is something to decide on: a request, or what has happened to a key.
type Event struct {
	*Site
	Host       Host
	People     People
	Amend      Amendments
	Now        time.Time
	Overloaded bool
	Stored     *procedure.Stored

	Role      Role
	Procedure decide.Procedure
	// These are those of a request. Key and Dialog are as in [procedure.HostFacts].
	Msg    *sipmsg.Message
	Hop    *xmlsec.Hop
	Key    procedure.Key
	Dialog procedure.DialogID

	// Party and Service are set by the decision: who is at the far end of a dialog that the request opens.
	Party   procedure.Recipient
	Service mcx.Service
	// Urgent is true of an INVITE with an emergency or an imminent peril.
	Urgent bool
	// Info is that of an INVITE at the controlling function, and Session the identity of a call that it would start.
	Info    *mcpttinfo.Info
	Session identity.URI
	// Err is why the request has no procedure, or could not be read.
	Err error

	senders [len(Services)]struct { // as they were last found
		party *party
		in    *procedure.Stored
	}
	routedIn    *procedure.Stored
	firstSender [len(Services)]*directory.User
	impostor    bool // it asserts an identity whose log-in came from another source
}

// A Host knows what neither the directory nor a decision does: where a request has come from, and the SIP dialogs.
type Host interface {
	// NewID returns a token that cannot be guessed, and NewURI a fresh address of a role.
	NewID() string
	NewURI(role Role, prefix string) identity.URI
	// Answer returns the media plane's answer to an SDP offer, or what stands for that until it is sent.
	Answer(offer string) string
	// Talking returns who has the floor in an owner's call, and whether the host anchors media at all.
	Talking(owner identity.Key) (users []identity.URI, anchors bool)
	// Dialogs returns those of a user's that have these names, or with none all.
	Dialogs(user identity.Key, names ...procedure.DialogID) map[procedure.DialogID]decide.Dialog

	// Believes reports whether the request may speak for one of a user's log-ins.
	Believes(user identity.URI, service mcx.Service, client registration.Client) bool
	// Apart reports whether two clients that share a public identity need a request each.
	Apart(user identity.URI, service mcx.Service, one, other pidf.ClientID) bool
	// ScreenLogIn adds what the request's source says to the facts. If the request is not to be decided,
	// it returns what to do instead.
	ScreenLogIn(e *Event, request *registration.LogIn, facts *registration.LogInFacts) *procedure.Outcome
}

// Amendments let a host that knows more than the directory and the store change the facts of a
// decision. Each may be nil.
type Amendments struct {
	Call           func(*decide.Facts)
	Leave          func(*decide.Leave, *decide.Facts)
	Controlling    func(*controlling.Facts)
	Data           func(*mcdata.Facts)
	ControlledData func(*mcdata.ControllingFacts)
	Holders        func(service mcx.Service, alias identity.Key) []identity.URI
}

func amended[F any](facts F, amend func(*F)) F {
	if amend != nil {
		changed := facts
		amend(&changed)
		return changed
	}
	return facts
}

func (e *Event) hostFacts() procedure.HostFacts {
	return procedure.HostFacts{Now: e.Now, Overloaded: e.Overloaded || e.Config.Overloaded, Seed: e.Host.NewID(), Stored: e.Stored, Key: e.Key, Dialog: e.Dialog}
}

// A Plan is a request that has been read.
type Plan struct {
	// Owner is whose values the decision changes. It is empty if there are none.
	Owner identity.Key

	e      *Event
	decide func() procedure.Outcome
}

func (e *Event) plan(owner identity.Key, decide func() procedure.Outcome) Plan {
	e.routedIn = cmp.Or(e.routedIn, e.Stored)
	return Plan{owner, e, decide}
}

// Decide looks the facts up, and decides. It may be called again, with another Stored in the event.
func (p Plan) Decide() procedure.Outcome {
	e := p.e
	if e.Stored != e.routedIn {
		e.impostor = false
	}
	out := e.ifWritable(p.decide())
	if v := &out.Verdict; !v.Allowed && e.impostor {
		v.Trace = slices.Insert(v.Trace, 0, LocalStep("the asserted identity is not believed: its log-in came from another source"))
	} else if v.Status == sipmsg.StatusNotImplemented && len(v.Trace) > 0 && e.Err == nil {
		e.Err = mcmsg.OtherProcedure("%s", strings.TrimPrefix(v.Trace[len(v.Trace)-1].Because, procedure.ErrOtherProcedure.Error()+": "))
	}
	return out
}

// LocalStep is a line in a trace for what a host has found by itself.
func LocalStep(because string) procedure.Step {
	return procedure.Step{Clause: "local policy", Number: engine.Unnumbered, Result: procedure.Skipped, Because: because}
}

// Failed is the plan for a request that cannot be read, or has no procedure.
func (e *Event) Failed(err error) Plan {
	return e.plan("", func() procedure.Outcome { return e.refusal(err) })
}

func (e *Event) refusal(err error) procedure.Outcome {
	e.Err = err
	return procedure.Outcome{Verdict: e.PolicyOf(e.Role).Refusal(err)}
}

// Refuse returns a refusal that no procedure has made.
func (e *Event) Refuse(status sipmsg.Status, code warning.Code, reason string) procedure.Outcome {
	return procedure.Outcome{Verdict: e.PolicyOf(e.Role).Refuse(status, code, reason)}
}

// ifWritable makes sure, before a request is answered, that what follows from it has a hop to go over,
// and can be encrypted within the size of a message. If not, it refuses the request. A call must be able to end.
func (e *Event) ifWritable(out procedure.Outcome) procedure.Outcome {
	if len(out.Send) == 0 || e.Msg.Method == sipmsg.BYE {
		return out
	}
	if e.Unprotected != nil && slices.ContainsFunc(out.Send, func(r *procedure.Request) bool { return e.HopOf(r) == nil }) {
		return e.Refuse(sipmsg.StatusServerInternalError, 0, e.Unprotected.Error())
	}
	if len(e.Msg.Body) >= mcmsg.LargePart || e.Msg.Header.Get("Content-Encoding") != "" {
		if _, err := out.Send[0].Encode(e.HopOf(out.Send[0])); errors.Is(err, mcx.ErrTooLarge) {
			return e.refusal(err)
		}
	}
	return out
}

// IsUrgent reports whether an event is to be decided before its outcome's requests are sent: see [engine.AffiliationKind].
func IsUrgent(event procedure.Event) bool { return event.Key.Kind == engine.AffiliationKind }
