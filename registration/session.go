package registration

import (
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// A Session is a pre-established session: a dialog with its media set up in advance, so
// that a call starts faster. The zero Session is none.
//
// Store it under the key of its URI, and find it by its User and its Dialog too. Its JSON
// is like a [User]'s.
type Session struct {
	Service  mcx.Service        `json:"service"`
	URI      identity.URI       `json:"uri"`
	Dialog   procedure.DialogID `json:"dialog"`
	User     identity.URI       `json:"user"`
	Client   pidf.ClientID      `json:"client,omitempty"`
	PublicID identity.URI       `json:"public_id"`
	SDP      []byte             `json:"sdp"` // the client's last offer
	Priority procedure.Priority `json:"resource_priority,omitempty"`
}

// ForCall returns what a call by REFER takes from the session that its Request-URI names.
// With that, the decision gives 404 if there is no such session, and 403 if it is another
// user's. A new call is not on hold, even if the session's last one was.
func (s Session) ForCall() procedure.Session {
	if s.URI == "" || s.Service != mcx.MCPTT {
		return procedure.Session{}
	}
	return procedure.Session{SDP: sdp.Resumed(string(s.SDP)), Priority: s.Priority, Owner: s.User}
}

// A SessionChange stores a [Session], or deletes it if Ended is set.
type SessionChange struct {
	Session        Session
	Started, Ended bool
}

// Kind returns "pre-established" for a new session, and else [procedure.KindRecord].
func (c SessionChange) Kind() procedure.ChangeKind {
	if !c.Started {
		return procedure.KindRecord
	}
	return "pre-established"
}

// LogValue returns "user", "client", "session" and any "resource_priority".
func (c SessionChange) LogValue() slog.Value {
	s := c.Session
	return slog.GroupValue(unlessEmpty([]slog.Attr{text("user", s.User), text("client", s.Client), text("session", s.URI)}, "resource_priority", s.Priority)...)
}

// A SessionRequest is the INVITE that opens a session, or the re-INVITE or UPDATE that
// changes one. [ReadSession] makes one.
type SessionRequest struct {
	arrival
	uri      identity.URI
	offer    string
	inDialog bool
}

// ReadSession reads such a request. An INVITE with a session type or a resource list is a
// call, and [procedure.ErrOtherProcedure].
func ReadSession(msg *sipmsg.Message, hop *xmlsec.Hop) (*SessionRequest, error) {
	if msg == nil || msg.Method != sipmsg.UPDATE {
		if err := mcmsg.ExpectMethod(msg, sipmsg.INVITE); err != nil {
			return nil, err
		}
	}
	s := &SessionRequest{arrival: arrival{method: msg.Method, header: msg.Header}, uri: msg.RequestURI, inDialog: msg.InDialog()}
	r, err := s.open(msg, hop)
	if err != nil {
		return nil, s.failed(err)
	}
	forSession, err := s.info.Flag(mcpttinfo.PreEstablishedSession)
	hasList := hasPart(r.Parts, sipmsg.TypeResourceLists)
	if !msg.InDialog() && (s.info.SessionType != "" || hasList || s.reception.Service == mcx.MCData && !forSession && err == nil) {
		return nil, mcmsg.OtherProcedure("an INVITE for a call")
	}
	s.offer, _, _ = r.Rest(mcmsg.IsInfoOrList)
	s.reception = r.Finish(s.reception.Service)
	return s, nil
}

// Service returns the service that the session is for.
func (s *SessionRequest) Service() mcx.Service { return s.reception.Service }

// Offer returns the client's SDP, which may be empty.
func (s *SessionRequest) Offer() string { return s.offer }

// SessionFacts are the facts of [Policy.OpenSession]. The zero facts refuse.
type SessionFacts struct {
	Now time.Time

	// Sender is the user who is logged in at one of the request's asserted identities.
	Sender User

	// Profiles are the sender's, and Sessions counts the sessions that it has, in both services.
	Profiles Profiles
	Sessions int

	Barred      bool // local policy gives the user no session
	NoResources bool // the media plane has none

	// URI is an address that has never been used, and Dialog the host's name for the
	// request's dialog. Both are required.
	URI    identity.URI
	Dialog procedure.DialogID

	// Answer is the media plane's SDP answer. ResourceShare is the value of that header,
	// if the SIP core shares resources.
	Answer, ResourceShare string
}

// MaxSessions is the most pre-established sessions that one user can have. Past it an INVITE
// gets 486.
const MaxSessions = 16

// OpenSession decides the INVITE for a pre-established session (TS 24.379 8.2.2).
func (p Policy) OpenSession(request *SessionRequest, facts SessionFacts) procedure.Outcome {
	o := &opening{Run: engine.New(p.Policy), policy: p, request: request, facts: facts}
	own := facts.Sender.clientsAt(facts.Now, mcmsg.Asserted(o.request.header))
	if len(own) > 0 && facts.Sender.Service == o.request.Service() {
		o.client = own[max(0, slices.IndexFunc(own, func(c *Client) bool { return c.ID == o.request.clientID() }))]
	}
	if o.request.method != sipmsg.INVITE || o.request.inDialog {
		o.RefuseError(mcmsg.OtherProcedure("no initial INVITE"))
	} else if o.Admit(&o.request.reception, nil, o.client != nil) {
		openSession.Follow(o)
	}
	return o.Outcome()
}

type opening struct {
	engine.Run
	policy  Policy
	request *SessionRequest
	facts   SessionFacts
	client  *Client
}

var openSession = engine.Procedure[*opening]{Clause: "TS 24.379 8.2.2", Steps: engine.Table[*opening]{
	{"1", (*opening).psiAllocated},
	{"2", (*opening).senderAdmitted},
	{"3", (*opening).resourcesShared},
	{"6", (*opening).mediaAcceptable},
	{"7", (*opening).resourcesFree},
	{engine.Unnumbered, (*opening).belowLimit},
	{engine.Unnumbered, (*opening).intervalFits},
	{engine.Unnumbered, (*opening).open},
}}

func (o *opening) psiAllocated() engine.Finding {
	if !o.request.uri.Equal(o.policy.SessionPSI) {
		return engine.NotFound(0).Because("the Request-URI is not our identity for pre-established sessions")
	}
	return engine.Passed("the Request-URI is our identity for pre-established sessions")
}

// notAllowed is warning 100 with its reason, or the code that MCData has in its place.
func (o *opening) notAllowed(reason warning.Reason, data warning.Code, why string) engine.Finding {
	if o.request.Service() == mcx.MCData {
		return engine.Forbidden(data).Because(why)
	}
	o.Record(engine.Unnumbered, engine.Skipped(why))
	return engine.Forbidden(warning.FunctionNotAllowed).Because(string(reason))
}

func (o *opening) senderAdmitted() engine.Finding {
	if o.client == nil || o.facts.Barred {
		return o.notAllowed(warning.UserRights, warning.DataPreEstablishedSessionNotAllowed, "the sender is not logged in, or local policy bars it")
	}
	if active, _ := o.facts.Profiles.active(o.request.Service(), o.facts.Sender.ID, o.client.Settings, o.facts.Now); active.IsDisabled() {
		return o.notAllowed(warning.UserRights, warning.DataPreEstablishedSessionNotAllowed, "the Status of the sender's profile is false")
	}
	return engine.Passed("the sender is logged in")
}

func (o *opening) belowLimit() engine.Finding {
	if o.facts.Sessions >= MaxSessions {
		return tooMany.Because("the sender has " + strconv.Itoa(MaxSessions) + " pre-established sessions already")
	}
	return engine.Passed("the sender is below the limit on pre-established sessions")
}

func (o *opening) resourcesShared() engine.Finding {
	shared := o.policy.Sharing == SharedByUs
	for capability := range o.request.header.Addresses("Feature-Caps") {
		token, _ := capability.Params.Get(string(mcx.TagRegistrationToken))
		shared = shared || o.policy.Sharing == SharedByCore && token != "" && slices.ContainsFunc(o.facts.Sender.clientsAt(o.facts.Now, []identity.URI{o.client.PublicID}),
			func(c *Client) bool { return c.RegistrationToken == token })
	}
	if !shared {
		return o.notAllowed(warning.NoPreEstablishedSession, warning.DataPreEstablishedSessionNotSupported,
			"nobody shares resources, or Feature-Caps lacks the token of the sender's registration")
	}
	return engine.Passed("the calls can share the session's resources")
}

func (o *opening) mediaAcceptable() engine.Finding {
	if o.request.Service() == mcx.MCPTT {
		return o.SpeechCodec(o.request.offer)
	}
	if !sdp.HasMSRP(o.request.offer) {
		return engine.Refuse(sipmsg.StatusNotAcceptableHere, 0).Because("the offer has no MSRP stream")
	}
	return engine.Passed("the offer has an MSRP stream")
}

func (o *opening) resourcesFree() engine.Finding {
	if o.facts.URI == "" || o.facts.Dialog == "" || o.facts.Now.IsZero() {
		return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("the facts lack the time, a URI for the session, or a name for its dialog")
	}
	return o.Load(o.facts.NoResources, false)
}

func (o *opening) intervalFits() engine.Finding {
	return o.CheckInterval(mcmsg.ReadSessionTimer(o.request.header))
}

func (o *opening) open() engine.Finding {
	s := Session{
		Service: o.request.Service(), URI: o.facts.URI, Dialog: o.facts.Dialog, User: o.facts.Sender.ID, Client: o.client.ID, PublicID: o.client.PublicID,
		SDP: []byte(o.request.offer), Priority: procedure.Priority(strings.Clone(mcmsg.ResourcePriority(o.request.header))),
	}
	o.OldChange(SessionChange{Session: s, Started: true})
	if ok := o.answer(s); o.policy.Sharing == SharedByCore && o.facts.ResourceShare != "" {
		ok.Header.Add("Resource-Share", o.facts.ResourceShare)
	}
	return engine.Done("the session is open")
}

func (o *opening) answer(s Session) *procedure.Response {
	o.Status = sipmsg.StatusOK
	ok := o.Respond(o.request.reception.Source, procedure.Recipient{ID: s.User, Client: true})
	ok.Contact, ok.SDP = procedure.Contact{URI: s.URI, Params: mcmsg.FocusFeatures}, o.facts.Answer
	if s.Service == mcx.MCData {
		ok.Contact.Params = string(mcx.TagMCData) + ";" + mcx.ICSIMCData.Param() + ";isfocus"
	}
	mcmsg.Assert(&ok.Header, o.policy.PSI)
	mcmsg.ReadSessionTimer(o.request.header).Within(o.policy.SessionTimer).Answer(&ok.Header)
	ok.Header.Add("Supported", "tdialog, norefersub")
	return ok
}

// ChangeSession decides a re-INVITE or an UPDATE in a session that carries no call (TS
// 24.379 8.3.2). The answer is the media plane's SDP. With no offer the request only
// restarts the session timer, and a re-INVITE's 200 then offers that SDP.
func (p Policy) ChangeSession(session Session, request *SessionRequest, answer string) procedure.Outcome {
	r := *request
	r.reception.Service = session.Service
	o := &opening{Run: engine.New(p.Policy), policy: p, request: &r, facts: SessionFacts{Answer: answer}}
	if !r.inDialog {
		o.RefuseError(mcmsg.OtherProcedure("no re-INVITE or UPDATE"))
		return o.Outcome()
	}
	if !o.Admit(&r.reception, nil, true) {
		return o.Outcome()
	}
	o.Begin("TS 24.379 8.3.2", 3)
	switch {
	case session.URI == "":
		o.Record(engine.Unnumbered, noSuchDialog.Because("the dialog is no pre-established session"))
		return o.Outcome()
	case r.offer != "" && !o.Record(engine.Unnumbered, o.mediaAcceptable()), !o.Record(engine.Unnumbered, o.intervalFits()):
		return o.Outcome()
	case r.offer != "":
		session.SDP = []byte(r.offer)
		o.OldChange(SessionChange{Session: session})
	case r.method == sipmsg.UPDATE:
		o.facts.Answer = ""
	}
	o.answer(session)
	o.Record(engine.Unnumbered, engine.Done("the session goes on"))
	return o.Outcome()
}

// A SessionCall is a call that a session carries.
type SessionCall struct {
	Controlling identity.URI       // its session identity, or where its INVITE has gone
	Dialog      procedure.DialogID // with the controlling function
	Answered    bool
}

// ReleaseFacts are the facts of [Policy.ReleaseSession].
type ReleaseFacts struct {
	// Calls are those that the session carries now.
	Calls []SessionCall

	// ByClient means that the client has sent a BYE. Otherwise we end the session.
	ByClient bool
}

// A ReleaseResult is the end of a session. Send has a BYE or a CANCEL for each call.
type ReleaseResult struct {
	procedure.Outcome

	// Afterwards is what to do once the requests in Send have been answered: reply to the
	// client's BYE, or send it ours.
	Afterwards procedure.Outcome
}

// ReleaseSession ends a session with its calls (TS 24.379 8.4.2), on the client's BYE or on
// our own initiative. If a 200 crosses one of the CANCELs, the host sends a BYE.
func (p Policy) ReleaseSession(session Session, facts ReleaseFacts) ReleaseResult {
	r := engine.New(p.Policy)
	r.Begin("TS 24.379 8.4.2", 1)
	if session.URI == "" {
		r.Record(engine.Unnumbered, noSuchDialog.Because("the dialog is no pre-established session"))
		return ReleaseResult{Outcome: r.Outcome()}
	}
	end := func(method sipmsg.Method, uri identity.URI, to procedure.Recipient, dialog procedure.DialogID) *procedure.Request {
		request := procedure.Source{}.NewRequest(method, uri, to) // it has no body
		request.Dialog, request.InDialog = dialog, method == sipmsg.BYE
		mcmsg.Assert(&request.Header, p.PSI)
		return request
	}
	for _, call := range facts.Calls {
		method := sipmsg.CANCEL
		if call.Answered {
			method = sipmsg.BYE
		}
		r.Send(end(method, call.Controlling, procedure.Recipient{ID: call.Controlling}, call.Dialog))
	}
	r.OldChange(SessionChange{Session: session, Ended: true})
	r.Record(engine.Unnumbered, engine.Done("the session ends, after its calls"))
	last := procedure.Outcome{Verdict: procedure.Verdict{Allowed: true, Status: sipmsg.StatusOK}}
	if !facts.ByClient {
		last.Verdict.Status = 0
		last.Send = append(last.Send, end(sipmsg.BYE, session.PublicID, procedure.Recipient{ID: session.User, Client: true}, session.Dialog))
	}
	return ReleaseResult{Outcome: r.Outcome(), Afterwards: last}
}
