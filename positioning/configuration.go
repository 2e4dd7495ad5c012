package positioning

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// LocationFacts are what the host knows of a client's [LocationRequest]. The zero
// facts are those of an unknown user.
type LocationFacts struct {
	Now        time.Time
	Overloaded bool

	// Requester is the binding of one of the request's asserted identities.
	Requester procedure.Binding

	// MayConfigure is the requester's right to make such requests, which a disabled user never has.
	MayConfigure bool

	// Targets are those of the request's targets that the host knows, in any order.
	Targets []LocationTarget

	// Seed makes the TriggerIds that the request leaves out. It must be new for
	// each request, or an Update replaces the triggers of an earlier one:
	// crypto/rand.Text will do. If it is empty Now is used, and without either a
	// request that needs a TriggerId gets 500.
	Seed string
}

// PeerLocationFacts are what the host knows of another server's
// [LocationRequest]. The fields that [LocationFacts] has too are the same here.
type PeerLocationFacts struct {
	Now        time.Time
	Overloaded bool

	// Requester is the MCData ID that the host believes that server to speak for.
	// If it is empty, every target is ignored.
	Requester identity.URI

	Targets []LocationTarget
	Seed    string
}

// A LocationTarget is a user whose reporting is to change.
type LocationTarget struct {
	// Binding needs only its ID if the user is served elsewhere.
	Binding procedure.Binding
	// OtherClients are the user's further clients.
	OtherClients []procedure.Binding

	// ServedBy is the participating function that has the user, if it is not ours.
	ServedBy identity.URI

	// The user's consents to this requester. A client's request needs the first,
	// and a server's the second, as TS 24.282 prints it.
	SharesLocation bool
	Configurable   bool
}

// A LocationResult is the verdict on a change of location reporting. The reply
// never shows who consented; the trace does.
type LocationResult struct {
	procedure.Verdict

	// Messages has one for each client or server that is told, in the order of the targets.
	// They share their documents, so copy one before changing it.
	Messages []*procedure.Request

	// Configuration is the one that is sent, with all its TriggerIds. Store it for
	// each user in Store, with location.Configuration.Apply.
	Configuration *location.Configuration
	Store         []identity.URI
}

// Location decides a client's request, and fans it out to our own clients and to
// the servers of the others (TS 24.282 17.2.2A, TS 24.379 13.2.2A).
func (p Policy) Location(request *LocationRequest, facts LocationFacts) LocationResult {
	f := &fanOut{Run: engine.New(p.Policy), request: request, facts: facts, requester: facts.Requester.ID}
	return f.decide(&clientLocation, facts.Requester.ValidAt(facts.Now), (*fanOut).clientTarget)
}

// PeerLocation decides the same request from another server, and never forwards
// it again (TS 24.282 17.2.2B). It asks for no right, so the host must choose it
// by having authenticated that server, and never by the message.
func (p Policy) PeerLocation(request *LocationRequest, facts PeerLocationFacts) LocationResult {
	f := &fanOut{Run: engine.New(p.Policy), request: request, requester: facts.Requester}
	f.facts = LocationFacts{Now: facts.Now, Overloaded: facts.Overloaded, Targets: facts.Targets, Seed: facts.Seed}
	return f.decide(&peerLocation, true, (*fanOut).peerTarget)
}

var clientLocation = engine.Procedure[*fanOut]{Clause: "TS 24.282 17.2.2A", Steps: engine.Table[*fanOut]{
	{"1", (*fanOut).notOverloaded},
	{"3", (*fanOut).requesterBound},
	{"4", (*fanOut).targetsKnown},
	{"5", (*fanOut).mayConfigure},
	{"6", (*fanOut).accept},
	{"7a", (*fanOut).assignTriggerIDs},
}}

// clientTarget is step 7. Where the text skips the remaining steps, it ends one
// target and not the loop.
func (f *fanOut) clientTarget(t *LocationTarget) (number string, _ engine.Finding) {
	switch {
	case t == nil:
		return "7", engine.Ignored("the user is unknown")
	case t.ServedBy != "":
		return "7b", f.forward(t)
	case !t.SharesLocation:
		return "7ci", engine.Ignored("the user does not share their location with the requester")
	}
	return "7cii", f.configure(t.Binding, t.OtherClients...)
}

var peerLocation = engine.Procedure[*fanOut]{Clause: "TS 24.282 17.2.2B", Steps: engine.Table[*fanOut]{
	{"1", (*fanOut).notOverloaded},
	{"4", (*fanOut).targetsKnown}, // the text gives no outcome, so this is the client's
	{"3", (*fanOut).accept},
	{engine.Unnumbered, (*fanOut).assignTriggerIDs},
}}

// peerTarget is step 4.
func (f *fanOut) peerTarget(t *LocationTarget) (number string, _ engine.Finding) {
	switch {
	case f.requester == "":
		return "2", engine.Ignored("the requester is unknown")
	case t == nil || t.ServedBy != "":
		return "4", engine.Ignored("the user is not one of ours")
	case !t.Configurable:
		return "4i", engine.Ignored("the user does not let the requester change the configuration")
	}
	return "4ii", f.configure(t.Binding, t.OtherClients...)
}

// A fanOut is one decision on a LocationRequest.
type fanOut struct {
	engine.Run
	request   *LocationRequest
	facts     LocationFacts
	requester identity.URI

	document *location.Document // what every message holds
	info     *mcpttinfo.Info    // what every copy to another server starts from
	result   LocationResult
}

func (f *fanOut) decide(steps *engine.Procedure[*fanOut], hasKeys bool, serve func(*fanOut, *LocationTarget) (string, engine.Finding)) LocationResult {
	if err := f.request.unfit(hasKeys); err != nil {
		return LocationResult{Verdict: f.Policy.Refusal(mcmsg.InService(f.request.service(), err))}
	}
	if !f.Admit(&f.request.reception, nil, hasKeys) {
		return LocationResult{Verdict: f.Verdict()}
	}
	targets := f.request.Targets
	f.Trace = make(procedure.Trace, 0, len(steps.Steps)+len(targets))
	if !f.follow(steps) {
		return LocationResult{Verdict: f.Verdict()}
	}
	known := make(map[identity.Key]*LocationTarget, len(f.facts.Targets))
	for i := range f.facts.Targets {
		known[f.facts.Targets[i].Binding.ID.Key()] = &f.facts.Targets[i]
	}
	seen := make(map[identity.Key]bool, len(targets))
	for i, uri := range targets {
		id, err := identity.Parse(string(uri))
		number, o := engine.Unnumbered, engine.Skipped("a repeat")
		if key := id.Key(); err != nil {
			o = engine.Ignored(fmt.Sprintf("entry %d is no sip:, sips: or tel: URI", i+1))
		} else if !seen[key] {
			seen[key] = true
			number, o = serve(f, known[key])
		}
		f.RecordFor(id, number, o)
	}
	if !f.allFit() {
		return LocationResult{Verdict: f.Verdict()}
	}
	f.Note(f.request.reception.LeftOut)
	f.result.Verdict = f.Verdict()
	return f.result
}

// allFit tries one message to a client and one to a server. The others differ from
// these only in an identity. The first is tried whether or not any client gets one, or
// the reply would show who consented.
func (f *fanOut) allFit() bool {
	if !f.Large {
		return true
	}
	var longest procedure.Binding
	for _, t := range f.facts.Targets {
		if t.ServedBy == "" && len(t.Binding.ID) > len(longest.ID) {
			longest = t.Binding
		}
	}
	i := slices.IndexFunc(f.result.Messages, func(m *procedure.Request) bool { return !m.Recipient.Client })
	return (longest.ID == "" || f.Fits(f.messageTo(longest))) && (i < 0 || f.Fits(f.result.Messages[i]))
}

// follow runs a table under the clause that the request's service has for it.
func (f *fanOut) follow(steps *engine.Procedure[*fanOut]) bool {
	clause := *steps
	if f.request.MCPTT {
		clause.Clause = strings.Replace(steps.Clause, "TS 24.282 17", "TS 24.379 13", 1)
	}
	return clause.Follow(f)
}

// unfit says why a request cannot be decided. What is locked is no reason for a
// sender who has no keys: that sender is to be told that it is unknown.
func (r *LocationRequest) unfit(hasKeys bool) error {
	switch {
	case r.Configuration == nil:
		return mcmsg.OtherProcedure("there is no Configuration")
	case hasKeys:
		return cmp.Or(r.reception.Locked, mcmsg.StillEncrypted(r.Info, r.Targets))
	}
	return nil
}

func (f *fanOut) code(voice, data warning.Code) warning.Code {
	if f.request.MCPTT {
		return voice
	}
	return data
}

func (f *fanOut) notOverloaded() engine.Finding { return f.Load(f.facts.Overloaded, false) }

func (f *fanOut) requesterBound() engine.Finding {
	return engine.SenderBound(f.facts.Requester, f.facts.Now, f.request.Header, engine.NotFound(f.code(warning.UserUnknown, warning.DataUserUnknown)))
}

func (f *fanOut) targetsKnown() engine.Finding {
	invalid := engine.Forbidden(f.code(warning.InvalidLocationTargets, warning.DataInvalidLocationTargets))
	switch {
	case f.request.reception.NoTargets != nil:
		return invalid.Because(f.request.reception.NoTargets.Error())
	case len(f.request.Targets) == 0:
		return invalid.Because("there is no resource list")
	}
	return engine.Passed("the resource list names the targets")
}

func (f *fanOut) mayConfigure() engine.Finding {
	if !f.facts.MayConfigure {
		return engine.Forbidden(f.code(warning.LocationConfigurationNotAllowed, warning.DataLocationConfigurationNotAllowed)).Because("the user may not configure location reporting")
	}
	return engine.Passed("the user may configure location reporting")
}

func (f *fanOut) accept() engine.Finding {
	f.Status = sipmsg.StatusOK
	return engine.Done("the MESSAGE gets 200")
}
