package memhost

import (
	"cmp"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
)

const statedSDP = "v=0\r\no=- 1 1 IN IP4 0.0.0.0\r\ns=-\r\nc=IN IP4 0.0.0.0\r\nt=0 0\r\nm=audio 9 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000\r\n"

// stateControlledCalls stores the calls that the directory lists. A judge answers every offer itself,
// and takes a prearranged call to any address but the controlling function's for a rejoin.
func (h *Host) stateControlledCalls() {
	h.groupRoutes, h.anchorsPrivateCalls, h.inUnknownDialog = nil, true, inClaimedLeg
	for _, g := range h.site.Controlled {
		participants := func(users []identity.URI) (all []controlling.Participant) {
			for _, user := range users {
				all = append(all, controlling.Participant{ID: user, Function: h.functionOf(user), Dialog: statedDialog(g.Session, user), SDP: statedSDP})
			}
			return all
		}
		call := controlling.Snapshot{Session: g.Session, In: participants(g.Participants), Pending: participants(g.Pending)}
		h.seed(h.controlling.Restore(call, controlling.Facts{HostFacts: procedure.HostFacts{Stored: h.stored}, Group: g.Document}))
	}
}

// inClaimedLeg finds the leg of a re-INVITE or a BYE by what the request claims.
func inClaimedLeg(e *event) {
	read := controlling.ReadReInvite
	if e.procedure == decide.ForLeaving {
		read = controlling.ReadBye
	}
	request, err := read(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	user := request.Sender()
	if e.procedure == decide.ForLeaving {
		user = ""
		for _, id := range e.msg.AssertedIdentities() {
			user = cmp.Or(user, cmp.Or(e.knownAt[id.BindingKey()], new(account)).Binding.ID)
		}
	}
	owner, _ := controlling.FindOwner(e.stored, request.URI) // the store is whole
	call, _ := controlling.FindSnapshot(e.stored, owner)
	facts := e.controllingFacts(owner)
	for _, p := range append(call.In, call.Pending...) {
		if p.ID.Equal(user) {
			facts.Key, facts.Dialog = controlling.LegKey(owner, user), p.Dialog
		}
	}
	e.controlInDialog(facts)
}
