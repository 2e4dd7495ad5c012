package controlling_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

func timeLimits(h *host) {
	if h.group != nil {
		h.group.MaxDuration = time.Hour
	}
	h.policy.Service.EmergencyTimeLimit, h.policy.Service.PrivateCallTimeLimit = optional.Of(time.Minute), optional.Of(10*time.Minute)
}

func TestACallEndsWhenOneUserIsLeft(t *testing.T) {
	h := newHost(t, timeLimits).running(bob, cat)
	h.overloaded = true
	h.is("200", h.leaves(ann))
	h.is("481", h.leaves(ann))
	assert.True(t, h.affiliated[ann])

	parting := h.peer.ServiceRequest(sipmsg.BYE, mcx.MCPTT).CalledBy(eve).WithInfo(indicating("E+")).
		WithInfo(func(info *mcpttinfo.Info) { info.ReleaseReason = mcpttinfo.AdministratorAction })
	h.is("200; BYE cat administrator-action", h.in(bob, h.bye(parting)))
	assert.True(t, h.last.Send[0].Info.CallingUser.IsZero())
	h.isOver()
}

func TestACallLastsWhileALegIsPending(t *testing.T) {
	h := called(t)
	h.is("200 to ann", h.answers(bob, 200))
	h.is("200", h.leaves(bob))
	h.is("200; CANCEL cat", h.leaves(cat))
	h.is("BYE ann", h.answers(dan, 486))
	h.isOver()
}

func TestAByeBeforeTheAnswerEndsTheInvite(t *testing.T) {
	h := called(t)
	h.is("200; 487 to ann; CANCEL bob; CANCEL cat; CANCEL dan", h.leaves(ann))
	h.isOver()
}

func TestAByeWithABrokenBodyEndsTheLeg(t *testing.T) {
	h := newHost(t).running(bob)
	h.is("200; BYE ann", h.in(bob, h.bye(h.peer.Request(sipmsg.BYE).WithPart("application/vnd.3gpp.mcptt-info+xml", "<mcpttinfo"))))
}

func TestTheInitiatorMayEndTheCallByPolicy(t *testing.T) {
	h := newHost(t).running(bob, cat, dan)
	h.policy.ReleaseWithInitiator = true
	h.is("200", h.leaves(dan))
	h.is("200; BYE bob; BYE cat", h.leaves(ann))
	h.isOver()
}

func TestTimersReleaseACall(t *testing.T) {
	h := newHost(t, timeLimits).running(bob)
	h.is("BYE ann; BYE bob", h.expires(tng3))
	h.isOver()

	h = called(t, timeLimits, requiring(bob))
	h.is("480 to ann; CANCEL bob; CANCEL cat; CANCEL dan", h.expires(tng3))
	h.isOver()

	h = newHost(t, timeLimits).running(bob)
	h.is("BYE ann; BYE bob", h.silence())
	h.isOver()
	h.is("481", h.silence())
	h.is("481", h.release(""))

	h = newHost(t, asChat, timeLimits)
	h.is("200", h.calls(ann, ""))
	h.is("", h.silence())
	h.is("BYE ann", h.expires(tng3))
}

func TestRemoval(t *testing.T) {
	h := called(t)
	h.answers(bob, 200)
	h.answers(cat, 200)
	h.is("CANCEL dan", h.remove(dan))
	h.is("481", h.remove(dan))
	h.is("BYE cat", h.remove(cat))
	h.is("BYE ann administrator-action; BYE bob administrator-action", h.release(mcpttinfo.AdministratorAction))
	h.isOver()
}

func TestALostDialog(t *testing.T) {
	h := newHost(t).running(bob, cat)
	old := h.dialogs[cat]
	h.calls(cat, "")
	h.is("481", h.inDialog(old, happens(procedure.Lost)))
	h.is("BYE cat", h.in(cat, happens(procedure.Lost)))
}

func TestTheEndOfAnAffiliation(t *testing.T) {
	h := newHost(t).running(bob, cat)
	h.is("", h.event(procedure.Event{Key: engine.MemberKey(fire, cat), Name: engine.Deaffiliated})) // cat has come back since
	h.affiliated[dan] = false
	h.is("", h.event(procedure.Event{Key: engine.MemberKey(fire, dan), Name: engine.Affiliated}))
	h.is("", h.deaffiliates(dan))
	h.is("BYE cat", h.deaffiliates(cat))

	h = newHost(t, func(h *host) { h.group.MinAffiliated = 3 }).running(bob)
	h.is("", h.deaffiliates(dan))
	h.is("BYE ann; BYE bob", h.deaffiliates(cat))
	h.isOver()
	h.is("", h.deaffiliates(bob))
}
