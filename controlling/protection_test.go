package controlling_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// protectedScripts each begin with a protected request. What follows in clear, or with no
// message at all, takes its content from the stored records.
var protectedScripts = map[string]func(h *host){
	"a prearranged call, and a late member": func(h *host) {
		h.affiliated[dan] = false
		h.calls(ann, "")
		h.is("INVITE dan", h.affiliates(dan))
	},
	"an emergency call, its INFO, its end and TNG2": func(h *host) {
		h.lacks[ann] = []profile.Right{profile.ActivateEmergencyAlert}
		h.calls(ann, "E+ A+")
		h.is("200/149 to ann; then INFO ann E+ A-", h.answers(bob, 200))
		h.release("")
		h.expires(tng2)
	},
	"a chat": func(h *host) {
		asChat(h)
		h.calls(ann, "P+")
	},
	"a rejoin": func(h *host) {
		h.inClear(func() { h.running(bob) })
		h.rejoins(h.groupCall(cat, "E+"))
	},
	"a re-INVITE in a clear call, and another try": func(h *host) {
		h.inClear(func() { h.running(bob, cat) })
		h.reInviteWith(ann, h.groupCall(ann, "E+ A+").WithLocation(mcxtest.Report(52, 13)))
		h.reAnswers(bob, 491)
		h.is("re-INVITE bob E+ A+", h.retry(h.dialogs[bob]))
		h.is("MESSAGE cat E+ A+", h.reAnswers(cat, 481))
	},
	"an alert, and a late member": func(h *host) {
		h.alertWith(h.message(ann, "A+").WithLocation(mcxtest.Report(52, 13)))
		h.peer = mcxtest.ParticipatingPeer()
		h.alerts(bob, "A+")
		h.is("MESSAGE dan A+; MESSAGE dan A+", h.affiliates(dan))
	},
	"a refusal": func(h *host) {
		h.lacks[ann] = everyRight
		h.is("403 E- A-", h.calls(ann, "E+"))
	},
	"a private call and its re-INVITE": func(h *host) {
		h.group = nil
		h.rings(h.privateCall(mcpttinfo.Private, "", bob))
		h.answers(bob, 200)
		h.reInviteWith(ann, h.groupCall(ann, "E+ A+").WithLocation(mcxtest.Report(52, 13)))
		h.reAnswers(bob, 491)
		h.is("re-INVITE bob E+ A+", h.retry(h.dialogs[bob]))
	},
	"a callee's failure": func(h *host) {
		h.inClear(func() { h.rings(h.privateCall(mcpttinfo.Private, "", bob)) })
		failure := h.peer.Respond(h.groupCall(ann, "").Build(h.t), 486).CalledBy(bob)
		read, err := procedure.ReadResponse(failure.Build(h.t), h.peer.ServerHop)
		require.NoError(h.t, err)
		h.is("486 to ann", h.in(bob, giving(read)))
	},
	"a redirection": func(h *host) {
		h.is("300", h.rings(h.privateCall(mcpttinfo.Private, "", medic).WithInfo(toAlias), heldBy(bob)))
	},
	"a first-to-answer call": func(h *host) {
		h.rings(h.privateCall(mcpttinfo.FirstToAnswer, "", bob, cat))
		h.is("200 to ann; CANCEL bob", h.answers(cat, 200))
	},
	"ambient listening": func(h *host) {
		h.rings(h.ambientCall(mcpttinfo.RemoteInit))
		h.answers(bob, 200)
		h.release(mcpttinfo.AdministratorAction)
		h.afterwards()
	},
	"a BYE": func(h *host) {
		h.inClear(func() { h.running(bob) })
		h.in(bob, h.bye(h.peer.ServiceRequest(sipmsg.BYE, mcx.MCPTT).CalledBy(bob).WithInfo(func(info *mcpttinfo.Info) { info.ReleaseReason = mcpttinfo.MIKEYFailed })))
	},
	"the relayed services": func(h *host) {
		for service, target := range relayedServices {
			h.is("MESSAGE bob", h.relays(h.asking(service, target).WithInfo(hidingTheTarget)))
		}
		h.is("MESSAGE bob", h.relays(h.asking(mcpttinfo.Forward, medic).WithInfo(hidingTheTarget).WithInfo(toAlias), dan))
		h.is("MESSAGE bob", h.relays(h.asking(mcpttinfo.Transfer, medic).WithInfo(toAlias), dan))
	},
}

// hidingTheTarget encrypts an element that no clause asks a sender to encrypt.
func hidingTheTarget(info *mcpttinfo.Info) {
	if target, _ := info.Address(mcpttinfo.OriginalForwardingTarget); !target.IsZero() {
		info.SetAddress(mcpttinfo.OriginalForwardingTarget, optional.Value[identity.URI](xmlenc.Of(valueOf(target), true)))
	}
}

func (h *host) inClear(script func()) {
	peer, watch := h.peer, h.watch
	h.peer, h.watch = mcxtest.ParticipatingPeer(), h.encodes
	script()
	h.peer, h.watch = peer, watch
}

func TestWhatCameProtectedNeverGoesOnInClear(t *testing.T) {
	protected := mcxtest.ParticipatingPeer().Protected()
	for what, script := range protectedScripts {
		t.Run(what, func(t *testing.T) {
			checked := 0
			check := func(info *mcpttinfo.Info, encode func(*xmlsec.Hop) (*sipmsg.Message, error)) {
				if info == nil {
					return
				}
				checked++
				_, err := encode(nil)
				assert.ErrorIs(t, err, xmlsec.ErrExposed)
				msg, err := encode(protected.ServerHop)
				require.NoError(t, err)
				assert.NotRegexp(t, `sip:(ann|bob|cat|dan|fire|medic)@|<threebytes>`, string(msg.Body))
			}
			h := newHost(t, timeLimits)
			request := h.groupCall(ann, "").Build(t)
			h.peer, h.watch = protected, func(r procedure.Outcome) {
				for _, r := range r.Send {
					check(r.Info, r.Encode)
				}
				for _, r := range responsesOf(r) {
					check(r.Info, func(hop *xmlsec.Hop) (*sipmsg.Message, error) { return r.Encode(request, hop) })
				}
			}
			script(h)
			assert.NotZero(t, checked)
		})
	}
}

func TestAProtectedRequestIsNotReadWithoutItsKey(t *testing.T) {
	h := newHost(t)
	h.peer = h.peer.Protected()
	for i, d := range []mcxtest.Draft{h.groupCall(ann, "E+"), h.groupCall(ann, "E+").InDialog(), h.message(ann, "A+"), h.asking(mcpttinfo.CallBack, "")} {
		_, err := readers[i](d.Build(t), nil)
		assert.ErrorIs(t, err, xmlsec.ErrSignature, i)
	}
	_, err := controlling.ReadBye(h.peer.Request(sipmsg.BYE).CalledBy(ann).Build(t), nil)
	assert.ErrorIs(t, err, xmlsec.ErrSignature)
}
