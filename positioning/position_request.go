package positioning

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// A PositionRequest asks where MCPTT users are now (TS 24.379 13.2.3).
// [ReadPositionRequest] fills it, and a dispatcher's client writes it as a literal.
type PositionRequest struct {
	// Targets are MCPTT IDs. If there are none, the holders of Alias are meant.
	Targets []identity.URI
	Alias   identity.URI

	// Request has the ID that the reports come back with.
	Request *location.Request

	// Requester is the user whom another server says that it asks for.
	Requester identity.URI

	Header sipmsg.Header // has P-Asserted-Identity, and what else is carried over

	reception engine.Reception
}

// ReadPositionRequest reads a MESSAGE for [Policy.PositionRequest], for
// [Policy.PeerPositionRequest], or on the client that is to report. One with no MCPTT
// location Request is [procedure.ErrOtherProcedure]. The hop is nil for a sender with no keys.
func ReadPositionRequest(msg *sipmsg.Message, hop *xmlsec.Hop) (*PositionRequest, error) {
	var r engine.Reader
	doc, err := locationBody(&r, msg, hop, mcx.MCPTT, func(d *location.Document) bool { return d.Configuration == nil && d.Request != nil })
	if err != nil {
		return nil, err
	}
	info, infoErr := r.Info(mcx.MCPTT)
	targets, listErr := r.Targets()
	alias, aliasErr := info.Address(mcpttinfo.LocationOfAlias)
	if err := cmp.Or(infoErr, listErr, aliasErr); err != nil {
		return nil, err
	}
	return &PositionRequest{
		Targets: targets, Alias: mcmsg.IdentityIn(alias), Request: doc.Request, Requester: mcmsg.IdentityIn(mcmsg.OrEmpty(info).CallingUser),
		Header: mcmsg.AppendNamed(nil, msg.Header, mcmsg.Carried...), reception: r.Finish(mcx.MCPTT),
	}, nil
}

// Source returns what a request made from this one must inherit.
func (r *PositionRequest) Source() procedure.Source { return r.reception.Source }

// Encode builds a client's MESSAGE to its participating function's public service identity.
func (r *PositionRequest) Encode(psi identity.URI, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	if r.Request == nil || r.Request.ID == "" || len(r.Targets) == 0 && r.Alias == "" {
		return nil, errors.New("a request for positions needs an ID, and a target or an alias")
	}
	message := engine.ToServer(r.Source(), sipmsg.MESSAGE, psi)
	message.Header, message.Targets, message.Location = mcmsg.ClientHeader(r.Header), r.Targets, &location.Document{Request: r.Request}
	if r.Alias != "" {
		message.Info = new(mcpttinfo.Info)
		message.Info.SetAddress(mcpttinfo.LocationOfAlias, optional.Of(r.Alias))
	}
	return message.Encode(hop)
}

// PositionFacts are what the host knows of a [PositionRequest]. The zero facts are those
// of an unknown user.
type PositionFacts struct {
	Now        time.Time
	Overloaded bool

	// Requester is the sender, or the user whom the host believes the other server to
	// speak for.
	Requester Requester

	// MayRequest is a client's right to ask where others are, which a disabled user never has.
	MayRequest bool

	// Holders are the users who have activated the request's Alias.
	Holders []identity.URI

	// Targets are those of the targets or holders that the host knows, in any order.
	Targets []PositionTarget

	// Seed makes the IDs of our own requests. Whoever can guess one can forge another
	// server's report, so use crypto/rand.Text. It is required.
	Seed string
}

// A Requester is a user who gets reports: by way of ServedBy, or else at the binding.
type Requester struct {
	Binding      procedure.Binding   // needs only its ID if the user is served elsewhere
	OtherClients []procedure.Binding // the user's further clients
	ServedBy     identity.URI
}

// A PositionTarget is a user whose position is asked for.
type PositionTarget struct {
	Binding      procedure.Binding   // needs only its ID if the user is served elsewhere
	OtherClients []procedure.Binding // the user's further clients
	ServedBy     identity.URI        // the participating function that has the user, if it is not ours

	// SharesLocation is the user's consent to this requester. It is asked for again when
	// the report comes.
	SharesLocation bool
	// Waits is the number of this requester's requests that wait for the user. With 64, the
	// user is passed over.
	Waits int

	Last   *location.Document // the stored report, or nil
	LastAt time.Time          // when it came
	Areas  Areas
}

func (t *PositionTarget) hasFreshReport(now time.Time) bool {
	return t.Last != nil && !t.LastAt.IsZero() && !now.IsZero() && now.Sub(t.LastAt) < freshFor
}

// Areas says for the TriggerId of each area in a user's configuration whether the user
// is inside it. An area that is missing is unknown, and a filter on it lets nothing pass.
type Areas map[string]bool

const (
	freshFor   = 30 * time.Second // a stored report
	clientWait = 30 * time.Second
	serverWait = time.Minute
	maxID      = 256 // bytes of a RequestId or an area's, since they are stored for each target
	maxFilters = 16
	maxWaits   = 64 // of one requester for one target
)

// PositionRequest answers a client's request at once, and for each target delivers a
// fresh report or asks for one (TS 24.379 13.2.3.2). The reply never shows who consented.
func (p Policy) PositionRequest(request *PositionRequest, facts PositionFacts) procedure.Outcome {
	return p.locate(&clientPosition, request, facts, facts.Requester.Binding.ValidAt(facts.Now))
}

// PeerPositionRequest decides the same request from another server, and never forwards
// it again (TS 24.379 13.2.3.3). It asks for no right, so the host must have
// authenticated that server.
func (p Policy) PeerPositionRequest(request *PositionRequest, facts PositionFacts) procedure.Outcome {
	return p.locate(&peerPosition, request, facts, true)
}

func (p Policy) locate(steps *engine.Procedure[*locating], request *PositionRequest, facts PositionFacts, hasKeys bool) procedure.Outcome {
	switch {
	case request == nil || request.Request == nil:
		return procedure.Outcome{Verdict: p.Refusal(mcmsg.OtherProcedure("there is no location Request"))}
	case request.Request.ID == "":
		return procedure.Outcome{Verdict: p.Refusal(fault.Malformed("<Request> has no RequestId"))}
	case len(request.Request.ID) > maxID || len(request.Request.Filters) > maxFilters ||
		slices.ContainsFunc(request.Request.Filters, func(f location.Filter) bool { return len(f.Area) > maxID }):
		return procedure.Outcome{Verdict: p.Refusal(fault.TooLarge("a RequestId or an AreaIdentifier of more than %d bytes, or more than %d filters", maxID, maxFilters))}
	}
	l := &locating{Run: engine.New(p.Policy), request: request, facts: facts, fromClient: steps == &clientPosition, id: strings.Clone(request.Request.ID)}
	for _, f := range request.Request.Filters {
		l.filters = append(l.filters, AreaFilter{strings.Clone(f.Area), f.Inside})
	}
	if l.Admit(&request.reception, mcmsg.StillEncrypted(nil, request.Targets), hasKeys) {
		steps.Follow(l)
	}
	return l.Finish(&request.reception)
}

type locating struct {
	engine.Run
	request    *PositionRequest
	facts      PositionFacts
	fromClient bool
	id         string
	filters    []AreaFilter
}

var clientPosition = engine.Procedure[*locating]{Clause: "TS 24.379 13.2.3.2", Steps: engine.Table[*locating]{
	{engine.Unnumbered, (*locating).notOverloaded},
	{engine.Unnumbered, (*locating).requesterBound},
	{engine.Unnumbered, (*locating).targetsKnown},
	{engine.Unnumbered, (*locating).mayRequest},
	{"7A", (*locating).serveTargets},
}}

var peerPosition = engine.Procedure[*locating]{Clause: "TS 24.379 13.2.3.3", Steps: engine.Table[*locating]{
	{engine.Unnumbered, (*locating).notOverloaded},
	{engine.Unnumbered, (*locating).targetsKnown},
	{engine.Unnumbered, (*locating).serveTargets},
}}

func (l *locating) notOverloaded() engine.Finding { return l.Load(l.facts.Overloaded, false) }

func (l *locating) requesterBound() engine.Finding {
	return engine.SenderBound(l.facts.Requester.Binding, l.facts.Now, l.request.Header, engine.NotFound(warning.UserUnknown))
}

func (l *locating) targetsKnown() engine.Finding {
	if len(l.request.Targets) == 0 && (!l.fromClient || l.request.Alias == "") {
		return engine.Forbidden(warning.InvalidLocationTargets).Because("the request names no user, and no functional alias that counts")
	}
	return engine.Passed("the request names its targets")
}

func (l *locating) mayRequest() engine.Finding {
	if !l.facts.MayRequest {
		return engine.Forbidden(warning.LocationRequestNotAllowed).Because("the user may not ask where others are")
	}
	return engine.Passed("the user may ask where others are")
}

func (l *locating) serveTargets() engine.Finding {
	if l.facts.Seed == "" {
		return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("the facts have no seed")
	}
	known := make(map[identity.Key]*PositionTarget, len(l.facts.Targets))
	for i := range l.facts.Targets {
		known[l.facts.Targets[i].Binding.ID.Key()] = &l.facts.Targets[i]
	}
	named := l.request.Targets
	if len(named) == 0 {
		named = l.facts.Holders
	}
	targets, _ := mcmsg.Identities(named) // what is no identity is unknown
	for _, target := range targets {
		l.RecordFor(target, engine.Unnumbered, l.serve(known[target.Key()]))
	}
	// Only a copy for another server takes on the request's size. Whether a message to a
	// client comes before it depends on consent, which the reply must not show.
	if i := slices.IndexFunc(l.Out.Send, func(m *procedure.Request) bool { return m.Targets != nil }); i >= 0 && l.Large {
		if err := l.Out.Send[i].Check(); err != nil {
			return engine.Failure(err)
		}
	}
	l.Status = sipmsg.StatusOK
	return engine.Done("the MESSAGE gets 200")
}

func (l *locating) serve(t *PositionTarget) engine.Finding {
	requester := l.facts.Requester
	switch {
	case t == nil || requester.Binding.ID == "":
		return engine.Ignored("the user or the requester is unknown")
	case t.Waits >= maxWaits:
		return engine.Ignored("too many of the requester's requests wait for this user")
	case t.ServedBy != "" && l.fromClient:
		return l.askServer(t)
	case t.ServedBy != "" || !t.Binding.ValidAt(l.facts.Now):
		return engine.Ignored("the user is not bound here")
	case !t.SharesLocation:
		return engine.Ignored("the user does not share their location with the requester")
	case t.hasFreshReport(l.facts.Now) && !mcmsg.IsTrue(l.request.Request.Refresh):
		_, outcome := deliver(&l.Run, l.wait(t), requester, t.Last, t.Areas, l.facts.Now)
		return outcome
	}
	wait := l.wait(t)
	message := engine.MessageTo(l.request.Source(), t.Binding)
	message.Header = l.OwnHeader()
	message.Header.Add("Accept-Contact", mcmsg.AcceptMCPTTICSI)
	message.Info = &mcpttinfo.Info{RequestURI: optional.Of(t.Binding.ID), CallingUser: optional.Of(requester.Binding.ID)}
	message.Location = &location.Document{Request: &location.Request{ID: wait.SentID, Refresh: l.request.Request.Refresh}}
	l.ask(wait, clientWait, engine.ToEach(message, t.OtherClients, l.facts.Now)...)
	return engine.Done("the client is asked for a report")
}

// askServer leaves the consent and the filters to the server that knows the user.
func (l *locating) askServer(t *PositionTarget) engine.Finding {
	wait := l.wait(t)
	wait.Server, wait.Filters = t.ServedBy, nil
	message := engine.ToServer(l.request.Source(), sipmsg.MESSAGE, t.ServedBy)
	message.Header = mcmsg.AppendNamed(nil, l.request.Header, mcmsg.Carried...)
	mcmsg.AddAcceptContact(&message.Header, mcmsg.AcceptMCPTTICSI)
	message.Header.Add("P-Asserted-Service", mcmsg.MCPTTService)
	message.Info, message.Targets = &mcpttinfo.Info{CallingUser: optional.Of(wait.Requester)}, []identity.URI{t.Binding.ID}
	request := &location.Request{ID: wait.SentID, Refresh: l.request.Request.Refresh}
	for _, f := range l.filters {
		request.Filters = append(request.Filters, location.Filter{Area: f.Area, Inside: f.Inside})
	}
	message.Location = &location.Document{Request: request}
	l.ask(wait, serverWait, message)
	return engine.Done("a copy of the request goes to the user's own server")
}

func (l *locating) wait(t *PositionTarget) PositionWait {
	digest := sha256.Sum256([]byte(l.facts.Seed + " " + string(t.Binding.ID)))
	return PositionWait{
		User: mcmsg.Detached(t.Binding.ID), Requester: mcmsg.Detached(l.facts.Requester.Binding.ID), RequestID: l.id,
		SentID: hex.EncodeToString(digest[:12]), Filters: l.filters, Source: l.request.Source(),
	}
}

func (l *locating) ask(wait PositionWait, limit time.Duration, messages ...*procedure.Request) {
	wait.Expires = l.facts.Now.Add(limit)
	l.Send(messages...)
	l.OldChange(PositionWaitChange{wait, limit})
}
