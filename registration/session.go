package registration

import (
	"errors"
	"log/slog"
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// A Session is a pre-established session: a dialog with its media set up in advance, so
// that a call starts faster. The zero Session is none.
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

type plainSession Session

var (
	sessions = engine.Shelf[plainSession]{Kind: engine.StoredSessionKind, Codec: stored.Codec[plainSession]{Name: "the session", Version: 1, Check: func(s *plainSession) error {
		if s.URI == "" || s.User == "" || s.Dialog == "" {
			return errors.New("it lacks its URI, its user or its dialog")
		}
		return nil
	}}}
	// sessionsByURI is an index, whose entries say only whose the session is. Each has its user as its ID.
	sessionsByURI = engine.Shelf[plainSession]{Kind: "registration.session-at", Codec: sessions.Codec}
)

// MarshalJSON writes the session with its format version.
func (s Session) MarshalJSON() ([]byte, error) { return sessions.Marshal(plainSession(s)) }

// UnmarshalJSON reads what this release or an earlier one wrote. Any other JSON is an error that wraps mcx.ErrMalformed.
func (s *Session) UnmarshalJSON(data []byte) error {
	orNone := sessions.Codec // the zero Session has JSON too, though no key has it as its value
	orNone.Check = func(s *plainSession) error {
		if s.URI == "" && s.User == "" && s.Dialog == "" {
			return nil
		}
		return sessions.Check(s)
	}
	return orNone.Unmarshal(data, (*plainSession)(s))
}

// Restore puts a session that a host has kept by itself under its keys. The requests and events
// of its dialog are then for the outcome's Accept. One that lacks its URI, its user or its dialog is refused.
func (s Session) Restore() procedure.Outcome {
	r := engine.Run{Allowed: true}
	r.Adopt(sessions.Check((*plainSession)(&s)))
	s.store(&r)
	return r.Outcome()
}

func (s Session) store(r *engine.Run) {
	sessions.Put(r, s.User.Key(), string(s.URI), plainSession(s))
	sessionsByURI.Put(r, mcmsg.SessionKey(s.URI), string(s.User.Key()), plainSession{Service: s.Service, URI: s.URI, Dialog: s.Dialog, User: s.User})
	r.Out.Accept = engine.SessionKey(s.User, s.URI)
}

// FindSessions returns a user's, in both services.
func FindSessions(s *procedure.Stored, user identity.Key) ([]Session, error) {
	r := engine.Reading(s)
	all := engine.ListAs(&sessions, r, user, func(s plainSession) Session { return Session(s) })
	return all, r.Err()
}

// FindSession returns the one that has this URI, or the zero Session.
func FindSession(s *procedure.Stored, uri identity.URI) (Session, error) {
	r := engine.Reading(s)
	for _, entry := range sessionsByURI.List(r, mcmsg.SessionKey(uri)) {
		if session, found := sessions.Get(r, entry.User.Key(), string(entry.URI)); found {
			return Session(session), r.Err()
		}
	}
	return Session{}, r.Err()
}

// A SessionRequest is the INVITE that opens a session. [ReadSession] makes one.
type SessionRequest struct {
	arrival
	uri   identity.URI
	offer string
}

// ReadSession reads such a request. An INVITE with a session type or a resource list is a
// call, and [procedure.ErrOtherProcedure]. So is one within a dialog.
func ReadSession(msg *sipmsg.Message, hop *xmlsec.Hop) (*SessionRequest, error) {
	if err := mcmsg.ExpectMethod(msg, sipmsg.INVITE); err != nil {
		return nil, err
	}
	s := &SessionRequest{arrival: arrival{method: msg.Method, header: msg.Header}, uri: msg.RequestURI}
	r, err := s.open(msg, hop)
	if err != nil {
		return nil, s.failed(err)
	}
	forSession, err := s.info.Flag(mcpttinfo.PreEstablishedSession)
	hasList := hasPart(r.Parts, sipmsg.TypeResourceLists)
	if msg.InDialog() || s.info.SessionType != "" || hasList || s.reception.Service == mcx.MCData && !forSession && err == nil {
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
	// Overloaded means here that the media plane has no resources.
	procedure.HostFacts
	// Sender is the user who is logged in at one of the request's asserted identities.
	Sender User

	Profiles Profiles // the sender's
	Barred   bool     // local policy gives the user no session

	// URI is an address that has never been used. It is required.
	URI identity.URI

	// Answer is the media plane's SDP answer. ResourceShare is the value of that header,
	// if the SIP core shares resources.
	Answer, ResourceShare string
}

// maxSessions is the most pre-established sessions that one user can have. Past it an INVITE
// gets 486.
const maxSessions = 16

// OpenSession decides the INVITE for a pre-established session (TS 24.379 8.2.2).
func (p Policy) OpenSession(request *SessionRequest, facts SessionFacts) procedure.Outcome {
	o := &opening{Run: engine.Over(p.Policy, facts.Stored), policy: p, request: request, facts: facts}
	own := facts.Sender.clientsAt(facts.Now, mcmsg.Asserted(o.request.header))
	if len(own) > 0 && facts.Sender.Service == o.request.Service() {
		o.client = own[max(0, slices.IndexFunc(own, func(c *Client) bool { return c.ID == o.request.clientID() }))]
	}
	if o.Admit(&o.request.reception, nil, o.client != nil) {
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
}, Gives: engine.AtSender.Gives("pre-established session", warning.FunctionNotAllowed, warning.DataPreEstablishedSessionNotAllowed,
	warning.DataPreEstablishedSessionNotSupported)}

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
	if len(sessions.List(&o.Run, o.facts.Sender.ID.Key())) >= maxSessions {
		return tooMany.Because("the sender has " + strconv.Itoa(maxSessions) + " pre-established sessions already")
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
	return o.SessionMedia(o.request.Service(), o.request.offer)
}

func (o *opening) resourcesFree() engine.Finding {
	if o.facts.URI == "" || o.facts.Dialog == "" || o.facts.Now.IsZero() {
		return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("the facts lack the time, a URI for the session, or a name for its dialog")
	}
	return o.Load(o.facts.Overloaded, false)
}

func (o *opening) intervalFits() engine.Finding {
	return o.CheckInterval(mcmsg.ReadSessionTimer(o.request.header))
}

func (o *opening) open() engine.Finding {
	s := Session{
		Service: o.request.Service(), URI: o.facts.URI, Dialog: o.facts.Dialog, User: o.facts.Sender.ID, Client: o.client.ID, PublicID: o.client.PublicID,
		SDP: []byte(o.request.offer), Priority: procedure.Priority(strings.Clone(mcmsg.ResourcePriority(o.request.header))),
	}
	s.store(&o.Run)
	attrs := []slog.Attr{engine.Text("user", s.User), engine.Text("client", s.Client), engine.Text("session", s.URI)}
	o.Announce("pre-established", unlessEmpty(attrs, "resource_priority", s.Priority)...)
	ok := o.AcceptSession(o.request.reception.Source, s.Service, s.User, s.URI, mcmsg.ReadSessionTimer(o.request.header))
	if ok.SDP = o.facts.Answer; o.policy.Sharing == SharedByCore && o.facts.ResourceShare != "" {
		ok.Header.Add("Resource-Share", o.facts.ResourceShare)
	}
	return engine.Done("the session is open")
}
