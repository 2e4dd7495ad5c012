package controlling_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
)

const mayRelease = "*;+g.3gpp.mcptt.ambient-listening-call-release"

func (h *host) ambientCall(kind mcpttinfo.AmbientListening) mcxtest.Draft {
	return h.privateCall(mcpttinfo.AmbientSession, "", bob).WithInfo(func(info *mcpttinfo.Info) { info.AmbientListening = kind })
}

func listening(t *testing.T, kind mcpttinfo.AmbientListening) *host {
	t.Helper()
	h := newHost(t, noGroup, timeLimits)
	h.is("INVITE bob", h.rings(h.ambientCall(kind)))
	h.is("", h.answers(bob, 180))
	h.is("200 to ann", h.answers(bob, 200))
	assert.Equal(t, mayRelease, h.last.Answers[0].Header.Get("Feature-Caps"))
	return h
}

// afterwards tells what follows once the last outcome's BYE is answered.
func (h *host) afterwards() string {
	h.t.Helper()
	bye := h.last.Send[0]
	h.is("", h.messageEnds(bye, 100))
	story := h.messageEnds(bye, 481)
	h.is("481", h.messageEnds(bye, 481))
	return story
}

func TestTheChecksOfAmbientListening(t *testing.T) {
	var barred bool
	start := func() *attempt {
		h := newHost(t, noGroup)
		barred = false
		return &attempt{h, h.ambientCall(mcpttinfo.RemoteInit)}
	}
	edit := func(want string, edit func(*mcpttinfo.Info)) flaw {
		return flaw{want, func(a *attempt) { a.draft = a.draft.WithInfo(edit) }}
	}
	inOrder(t, start, func(a *attempt) string {
		return a.rings(a.draft, func(f *controlling.Facts) { f.Barred = barred })
	},
		flaw{"404", func(a *attempt) { a.policy.AmbientListeningPSI = eve }},
		edit("403", func(info *mcpttinfo.Info) { info.CallingUser = optional.Value[identity.URI]{} }),
		flaw{"403", func(*attempt) { barred = true }},
		edit("403/150", func(info *mcpttinfo.Info) { info.AmbientListening = "" }),
		edit("403/150", indicating("A+")),
		flaw{"403/145", func(a *attempt) { a.draft = a.draft.WithTargets(bob, cat) }},
		noCodec,
		flaw{"480", func(a *attempt) { a.unreachable[bob] = true }})
}

func TestWhoIsHeard(t *testing.T) {
	for kind, want := range map[mcpttinfo.AmbientListening][]string{
		mcpttinfo.RemoteInit: {string(bob), "<file:///dev/null>", "", "Auto", ""},
		mcpttinfo.LocalInit:  {string(ann), "", mayRelease, "Auto", ""},
	} {
		h := newHost(t, noGroup)
		h.rings(h.ambientCall(kind).With("Answer-Mode", "Manual").With("Alert-Info", "<urn:alert:priority:high>"))
		header := h.last.Send[0].Header
		assert.Equal(t, want, []string{
			string(h.now().Heard), header.Get("Alert-Info"), header.Get("Feature-Caps"), header.Get("Priv-Answer-Mode"), header.Get("Answer-Mode"),
		})
		h.is("480 to ann", h.answers(bob, 403, "Warning", `399 pf "127 not allowed"`))
		h.isOver()
	}
	h := listening(t, mcpttinfo.RemoteInit)
	h.is("403/150", h.reInvites(ann, "E+"))
}

func TestEachWayOfReleasingAmbientListening(t *testing.T) {
	for kind, users := range map[mcpttinfo.AmbientListening][2]identity.URI{mcpttinfo.RemoteInit: {bob, ann}, mcpttinfo.LocalInit: {ann, bob}} {
		heard, listener := users[0], users[1]
		for i, leaver := range users {
			h := listening(t, kind)
			h.is("BYE "+name(users[1-i]), h.leaves(leaver))
			h.is("200 to "+name(leaver), h.afterwards())
			h.isOver()
		}

		byServer := map[string]func(*host) string{
			"private-call-expiry": func(h *host) string { return h.expires(privateCallTimer) },
			"":                    func(h *host) string { return h.silence() },
		}
		for _, reason := range []mcpttinfo.ReleaseReason{mcpttinfo.AdministratorAction, mcpttinfo.CallToListenedClient, mcpttinfo.CallFromListenedClient} {
			byServer[string(reason)] = func(h *host) string { return h.release(reason) }
		}
		for reason, release := range byServer {
			h := listening(t, kind)
			h.is("BYE "+name(heard), release(h))
			h.is(strings.TrimSpace("BYE "+name(listener)+" "+reason), h.afterwards())
			h.isOver()
		}

		h := listening(t, kind)
		h.is("BYE "+name(listener)+"; BYE "+name(heard), h.remove(listener))
		h.isOver()
	}
}

func TestAmbientListeningEndsBeforeTheCalleeAnswers(t *testing.T) {
	start := func(edits ...func(*host)) *host {
		h := newHost(t, append(edits, noGroup)...)
		h.rings(h.ambientCall(mcpttinfo.RemoteInit))
		h.promises(bob)
		return h
	}
	h := start()
	h.is("480 to ann; CANCEL bob", h.release(mcpttinfo.AdministratorAction))
	h.is("BYE bob", h.answers(bob, 200))

	h = start(buffering)
	h.is("BYE ann", h.answers(bob, 480))
	h.isOver()

	h = start(buffering)
	h.is("CANCEL bob; BYE ann administrator-action", h.release(mcpttinfo.AdministratorAction))
	h.isOver()
}

// The heard user's participating function ends the call when that user makes or takes another.
func TestOnlyTheListenerIsToldWhyListeningEnds(t *testing.T) {
	for _, c := range []struct {
		leaver identity.URI
		want   string
	}{{bob, "BYE ann " + string(mcpttinfo.CallToListenedClient)}, {ann, "BYE bob"}} {
		h := listening(t, mcpttinfo.RemoteInit)
		bye := h.peer.Request(sipmsg.BYE).WithInfo(func(info *mcpttinfo.Info) { info.ReleaseReason = mcpttinfo.CallToListenedClient })
		h.is(c.want, h.in(c.leaver, h.bye(bye.WithInfo(forged))))
	}
}
