package positioning

import (
	"cmp"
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

// ReadPositionRequest reads a MESSAGE for [Policy.PositionRequest], or on the client that is to
// report. One with no MCPTT location Request is [procedure.ErrOtherProcedure]. The hop is nil
// for a sender with no keys.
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

const (
	freshFor   = 30 * time.Second // a stored report
	clientWait = 30 * time.Second
	serverWait = time.Minute
	maxID      = 256 // bytes of a RequestId or an area's, since they are stored for each target
	maxFilters = 16
	maxWaits   = 64 // of one requester for one target
)

// PositionRequest answers a request at once, and for each target delivers a fresh report or asks
// for one (TS 24.379 13.2.3.2, and 13.2.3.3 from a server). The reply never shows who consented.
// The decision's owner is the sender.
func (p Policy) PositionRequest(request *PositionRequest, facts Facts) procedure.Outcome {
	l, steps := &locating{decision: p.begin(facts, mcx.MCPTT, request.Header), request: request}, &clientRequest
	if facts.FromServer {
		steps = &serverRequest
	}
	switch asked := request.Request; {
	case asked == nil:
		l.RefuseError(mcmsg.OtherProcedure("there is no location Request"))
	case asked.ID == "":
		l.RefuseError(fault.Malformed("<Request> has no RequestId"))
	case len(asked.ID) > maxID || len(asked.Filters) > maxFilters || slices.ContainsFunc(asked.Filters, func(f location.Filter) bool { return len(f.Area) > maxID }):
		l.RefuseError(fault.TooLarge("a RequestId or an AreaIdentifier of more than %d bytes, or more than %d filters", maxID, maxFilters))
	case l.Admit(&request.reception, mcmsg.StillEncrypted(nil, request.Targets), facts.hasKeys()):
		steps.Follow(l)
	}
	return l.Finish(&request.reception)
}

type locating struct {
	decision
	request *PositionRequest
	common  wait // what the waits for all targets share
}

var clientRequest = engine.Procedure[*locating]{Clause: "TS 24.379 13.2.3.2", Steps: engine.Table[*locating]{
	{engine.Unnumbered, (*locating).notOverloaded},
	{engine.Unnumbered, (*locating).senderBound},
	{engine.Unnumbered, (*locating).targetsKnown},
	{engine.Unnumbered, (*locating).mayRequest},
	{"7A", (*locating).serveTargets},
}, Gives: engine.AtSender.Gives("location request", warning.UserUnknown, warning.InvalidLocationTargets, warning.LocationRequestNotAllowed)}

var serverRequest = engine.Procedure[*locating]{Clause: "TS 24.379 13.2.3.3", Steps: engine.Table[*locating]{
	{engine.Unnumbered, (*locating).notOverloaded},
	{engine.Unnumbered, (*locating).targetsKnown},
	{engine.Unnumbered, (*locating).serveTargets},
}, Gives: engine.AtRecipient.Gives("location request", warning.InvalidLocationTargets)}

func (l *locating) targetsKnown() engine.Finding {
	if len(l.request.Targets) == 0 && (l.facts.FromServer || l.request.Alias == "") {
		return engine.Forbidden(warning.InvalidLocationTargets).Because("the request names no user, and no functional alias that counts")
	}
	return engine.Passed("the request names its targets")
}

func (l *locating) mayRequest() engine.Finding {
	return l.permitted("ask where others are", warning.LocationRequestNotAllowed)
}

func (l *locating) serveTargets() engine.Finding {
	if l.facts.Seed == "" {
		return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("the facts have no seed")
	}
	l.common = wait{Requester: mcmsg.Detached(l.facts.Sender.Binding.ID), RequestID: strings.Clone(l.request.Request.ID), Source: l.request.Source()}
	for _, f := range l.request.Request.Filters {
		l.common.Filters = append(l.common.Filters, location.Filter{Area: strings.Clone(f.Area), Inside: f.Inside})
	}
	known, named := l.facts.usersByKey(), l.request.Targets
	if len(named) == 0 {
		named = make([]identity.URI, len(l.facts.Users))
		for i, holder := range l.facts.Users {
			named[i] = holder.Binding.ID
		}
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

func (l *locating) serve(t *User) engine.Finding {
	w, now := l.common, l.facts.Now
	switch {
	case t == nil || w.Requester == "":
		return engine.Ignored("the user or the requester is unknown")
	case t.ServedBy != "" && l.facts.FromServer, t.ServedBy == "" && !t.Binding.ValidAt(now):
		return engine.Ignored("the user is not bound here")
	case t.ServedBy == "" && !t.SharesLocationWith.Contains(w.Requester):
		return engine.Ignored("the user does not share their location with the requester")
	case len(slices.DeleteFunc(waits.List(&l.Run, t.Binding.ID.Key()), func(other wait) bool { return !other.Requester.Equal(w.Requester) })) >= maxWaits:
		return engine.Ignored("too many of the requester's requests wait for this user")
	}
	w.User, w.SentID = mcmsg.Detached(t.Binding.ID), digest(l.facts.Seed+" "+string(t.Binding.ID))
	if t.ServedBy != "" {
		return l.askServer(w, t)
	}
	if !mcmsg.IsTrue(l.request.Request.Refresh) && !now.IsZero() {
		if last, found := positions.Get(&l.Run, w.User.Key(), ""); found && now.Sub(last.At) < freshFor {
			return w.deliver(&l.Run, last.Report.doc, &l.facts.Sender, t.Areas, now)
		}
	}
	message := engine.MessageTo(w.Source, t.Binding)
	message.Header = l.OwnHeader()
	message.Header.Add("Accept-Contact", mcmsg.AcceptMCPTTICSI)
	message.Info = &mcpttinfo.Info{RequestURI: optional.Of(w.User), CallingUser: optional.Of(w.Requester)}
	message.Location = &location.Document{Request: &location.Request{ID: w.SentID, Refresh: l.request.Request.Refresh}}
	l.ask(w, clientWait, engine.ToEach(message, t.OtherClients, now)...)
	return engine.Done("the client is asked for a report")
}

// askServer leaves the consent and the filters to the server that knows the user.
func (l *locating) askServer(w wait, t *User) engine.Finding {
	message := l.toServer(w.Source, t)
	message.Info = &mcpttinfo.Info{CallingUser: optional.Of(w.Requester)}
	message.Location = &location.Document{Request: &location.Request{ID: w.SentID, Refresh: l.request.Request.Refresh, Filters: w.Filters}}
	w.Server, w.Filters = t.ServedBy, nil
	l.ask(w, serverWait, message)
	return engine.Done("a copy of the request goes to the user's own server")
}

func (l *locating) ask(w wait, limit time.Duration, messages ...*procedure.Request) {
	w.Expires = l.facts.Now.Add(limit)
	w.keep(&l.Run, limit)
	w.announce(&l.Run, limit)
	l.Send(messages...)
}
