package memhost_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/sipmsg"
)

// Sequences that the random days of internal/simulation have shown to go wrong.

func TestARequestInASessionThatIsBeingReleased(t *testing.T) {
	w := onDuty(t, layout{split: true})
	ann := w.ann
	session, uri := ann.openSession()
	ann.ok(ann.PrearrangedCall(fire).ByRefer(uri))
	release := w.holdBack(controllingAt, "BYE")
	bye := ann.send(ann.Request(sipmsg.BYE).Within(session))
	ann.refused(ann.Request(sipmsg.UPDATE).WithSDP(mcxtest.Offer).Within(session), sipmsg.StatusCallDoesNotExist, 0)
	ann.refused(ann.Request(sipmsg.BYE).Within(session), sipmsg.StatusCallDoesNotExist, 0)
	release()
	assert.Equal(t, sipmsg.StatusOK, ann.final(bye).Status)
}

func TestACallThatIsGoneDoesNotEndItsSessionAtTheClientAlone(t *testing.T) {
	w := onDuty(t, layout{split: true})
	ann := w.ann
	session, uri := ann.openSession()
	ann.ok(ann.PrearrangedCall(fire).ByRefer(uri))
	w.replace(t, memhost.Controlling)
	ann.refused(ann.inCall(session, decide.Distress{Emergency: decide.Raised}), sipmsg.StatusTemporarilyUnavailable, 0)
	w.wait(10 * time.Minute)
	ann.ok(ann.PrivateCall(w.bob.ID).ByRefer(uri))
	ann.hangUp(session)
}

func TestWhoJoinsByAPerilIsToldOfTheEmergency(t *testing.T) {
	w := onDuty(t, layout{})
	w.ann.ok(w.ann.PrearrangedCall(fire).Emergency())
	w.dan.logIn(mcx.MCPTT)
	w.dan.ok(w.dan.PrearrangedCall(fire).ImminentPeril())
	notice := w.dan.notice("MESSAGE")
	assert.Equal(t, []any{fire, decide.Raised}, []any{notice.Group, notice.Emergency})
}

func TestALateCancellationIsNotASecondRadiosLastWord(t *testing.T) {
	w, van := withVan(t)
	w.ann.ok(w.ann.alert(decide.Distress{Alert: decide.Raised}))
	release := w.holdBack(van.address, "MESSAGE")
	w.ann.ok(w.ann.alert(decide.Distress{Alert: decide.Cancelled}))
	w.tamper = nil
	w.ann.ok(w.ann.alert(decide.Distress{Alert: decide.Raised}))
	release()
	assert.Equal(t, decide.Raised, van.notice("MESSAGE").Alert)
}

func TestWhoJoinsByACallIsToldOfAlertsThoughTheOwnerHasAnOldRecord(t *testing.T) {
	w := onDuty(t, layout{split: true})
	w.replace(t, memhost.Client)
	w.ann.logIn(mcx.MCPTT)
	w.ann.ok(w.ann.alert(decide.Distress{Alert: decide.Raised}))
	w.bob.logIn(mcx.MCPTT)
	w.bob.hasNo("MESSAGE")
	w.bob.ok(w.bob.PrearrangedCall(fire))
	notice := w.bob.notice("MESSAGE")
	assert.Equal(t, []any{w.ann.ID, decide.Raised}, []any{notice.Owner, notice.Alert})
}

func TestALateInviteToAnEmergencyThatIsOverIsPutRight(t *testing.T) {
	w := onDuty(t, layout{split: true})
	ann, bob := w.ann, w.bob
	release := w.holdBack(bob.address, "INVITE")
	call := ann.ok(ann.PrearrangedCall(fire).Emergency())
	ann.ok(ann.inCall(call, decide.Distress{Emergency: decide.Cancelled}))
	bob.logIn(mcx.MCPTT) // which ends the call that it has not heard of yet
	bob.take("MESSAGE")
	release()
	bob.take("BYE")
	assert.Equal(t, decide.Cancelled, bob.notice("MESSAGE").Emergency)
}

func TestARadioThatComesBackIsToldThoughALaterRequestOvertakesItsList(t *testing.T) {
	w := onDuty(t, layout{split: true})
	bob := w.bob
	w.ann.ok(w.ann.alert(decide.Distress{Alert: decide.Raised}))
	bob.take("MESSAGE")
	release := w.holdBack(controllingAt, "PUBLISH")
	bob.logIn(mcx.MCPTT)
	w.wait(time.Second)
	bob.ok(bob.alert(decide.Distress{ImminentPeril: decide.Cancelled}))
	bob.hasNo("MESSAGE")
	release()
	assert.Equal(t, decide.Raised, bob.notice("MESSAGE").Alert)
}

func TestNoInfoFollowsA200ThatIsNeverAcknowledged(t *testing.T) {
	w := onDuty(t, layout{split: true})
	w.ann.ok(w.ann.PrearrangedCall(fire).Emergency())
	w.bob.send(w.bob.PrearrangedCall(fire).ImminentPeril())
	w.bob.inbox = nil
	w.wait(time.Minute)
	w.bob.take("BYE")
	w.bob.hasNo("INFO")
}
