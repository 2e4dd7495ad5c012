package controlling_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/sipmsg"
)

var moved = strings.Replace(mcxtest.Offer, "40000", "50000", 1)

// offers sends an UPDATE. The answer is that of a media plane, or empty.
func (h *host) offers(user identity.URI, offer, answer string) string {
	h.t.Helper()
	return h.in(user, request(h.policy.ChangeSession, h.read(controlling.ReadSessionChange, h.peer.Request(sipmsg.UPDATE).WithSDP(offer).InDialog()), answer))
}

func inPrivate(t *testing.T) *host {
	t.Helper()
	h := newHost(t, noGroup)
	h.rings(h.privateCall(mcpttinfo.Private, "", bob))
	h.is("500", h.offers(ann, moved, ""))
	h.is("491", h.offers(bob, moved, ""))
	h.is("200 to ann", h.answers(bob, 200))
	return h
}

func (h *host) sent(sdp string) {
	h.t.Helper()
	require.NotEmpty(h.t, h.last.Send)
	assert.Equal(h.t, sdp, h.last.Send[0].SDP)
}

func TestNewOfferInAPrivateCall(t *testing.T) {
	for status, want := range map[sipmsg.Status]string{200: moved, 488: mcxtest.Offer, 491: mcxtest.Offer} {
		h := inPrivate(t)
		h.is("488", h.offers(ann, strings.Replace(moved, "AMR-WB", "G729", 1), ""))
		h.is("re-INVITE bob", h.offers(ann, moved, ""))
		h.sent(moved)
		h.is("491", h.offers(bob, moved, ""))
		h.is(status.String()[:3]+" to ann", h.reAnswers(bob, status))

		h.is("re-INVITE bob E+ A-", h.in(ann, request(h.policy.ReInvite, h.read(controlling.ReadReInvite, h.groupCall(ann, "E+").InDialog()), mcxtest.Answer)))
		h.sent(want) // with a media plane's answer the peer's SDP stays, and is the one that it has accepted
	}
}

func TestNewOfferBesideAChangeOfPriority(t *testing.T) {
	h := inPrivate(t)
	h.is("re-INVITE bob E+ A-", h.reInviteWith(ann, h.groupCall(ann, "E+").WithSDP(moved)))
	h.sent(moved)
	h.is("", h.reAnswers(bob, 491))
	h.is("re-INVITE bob E+ A-", h.retry(h.dialogs[bob]))
	h.sent(moved)

	h = inPrivate(t)
	h.is("re-INVITE bob", h.reInviteWith(ann, h.groupCall(ann, "A+").WithSDP(moved)))
	h.sent(moved)
	h.is("200/149 to ann; then INFO ann A-", h.reAnswers(bob, 200))
}

func TestNewOfferInAGroupCall(t *testing.T) {
	h := newHost(t).running(bob)
	h.is("488", h.offers(bob, moved, ""))
	h.is("200", h.offers(bob, moved, moved))
	h.reInvites(ann, "E+")
	h.sent(moved)
}

// Both users have pressed the button, and each has moved its port. Ann's re-INVITE waits out
// its pause, and bob's has been answered without her.
func TestALegHoldsThePeersOffer(t *testing.T) {
	bobs := strings.Replace(mcxtest.Answer, "40000", "60000", 1)
	h := inPrivate(t)
	h.reInviteWith(ann, h.groupCall(ann, "E+").WithSDP(moved))
	h.reAnswers(bob, 491)
	h.is("200", h.reInviteWith(bob, h.groupCall(bob, "E+").WithSDP(bobs)))

	h.hasStored("offers")
	h.retry(h.dialogs[bob])
	h.sent(moved)
	h.is("488 to ann; re-INVITE ann E+ A-", h.reAnswers(bob, 488))
	h.sent(bobs)
}
