package controlling

import (
	"cmp"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
)

// Invite decides an INVITE that starts or joins a call. Its session type picks the procedure.
// facts.Dialog is required, and facts.Group is the document of the group that [Policy.FindGroup] names.
//
// A prearranged call starts by inviting the affiliated members, and its caller waits for them. A user
// who joins it later, or joins a chat, is answered at once (TS 24.379 10.1.1.4.2 and 10.1.2.4.1.1). So
// is one who has left a prearranged call or lost coverage, and rejoins by calling its session
// identity (10.1.1.4.5.1). The standard does not require a client ID, and a request without one
// passes on the affiliation of any of the user's clients. A user has one leg, so a second client
// takes the first one's place in the call.
//
// A private or a first-to-answer call invites its callees (11.1.1.4). A private call to a functional
// alias gets a 300 that names the alias's holder, and the client calls again.
//
// In ambient listening one user hears another, whose radio gives no sign of it (11.1.6). The two rights
// are checked by the caller's participating function. The host must carry only the speech of [Snapshot.Heard].
func (p Policy) Invite(request *Incoming, facts Facts) procedure.Outcome {
	d := p.beginRequest(request, &facts)
	d.asked = facts.Dialog
	switch d.info.SessionType {
	case mcpttinfo.Prearranged, mcpttinfo.Chat:
		return d.groupCall()
	case mcpttinfo.AmbientSession:
		if d.opens(request.noCall()) {
			ambient.Follow(d)
		}
	default:
		if d.opens(cmp.Or(request.noCall(), d.noSender())) {
			d.judgeInPrivate(d.written.inNewCall(), request.Callees()...)
			private.Follow(d)
		}
	}
	return d.finish()
}

// FindGroup returns the group that an INVITE is for, or "". That of a rejoin is the session's,
// whatever the body names. Of the facts it reads only Stored and Route.
func (p Policy) FindGroup(request *Incoming, facts Facts) (identity.Key, error) {
	switch kind := request.info().SessionType; {
	case p.isRejoin(request, &facts):
		owner, err := FindOwner(facts.Stored, request.URI)
		if owner == mcmsg.SessionKey(request.URI) {
			return "", err
		}
		return owner, err
	case kind == mcpttinfo.Prearranged || kind == mcpttinfo.Chat:
		return request.Group().Key(), nil
	}
	return "", nil
}

func (p *Policy) isRejoin(request *Incoming, facts *Facts) bool {
	return request.info().SessionType == mcpttinfo.Prearranged && !request.URI.Equal(p.PSI) && !request.URI.Equal(facts.Route)
}

func (d *decision) groupCall() procedure.Outcome {
	owner, err := d.policy.FindGroup(d.request, d.facts)
	d.Adopt(err)
	if !d.loadForAdmission(owner) {
		return d.finish()
	}
	d.judgeInGroup(d.written.inNewCall())
	switch {
	case d.policy.isRejoin(d.request, &d.facts):
		if d.opens(cmp.Or(d.request.noCall(), d.noSender(), d.regroup())) {
			rejoin.Follow(d)
		}
	case !d.opens(cmp.Or(d.request.noCall(), d.noGroup(), d.noSender(), d.regroup())):
	case d.info.SessionType == mcpttinfo.Chat:
		chat.Follow(d)
	case !prearranged.Follow(d):
	case d.call.exists():
		joinPrearranged.Follow(d)
	default:
		startPrearranged.Follow(d)
	}
	return d.finishCall()
}
