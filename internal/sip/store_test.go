package sip_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/sipmsg"
)

func TestADialogInLatin1IsStoredAsItIs(t *testing.T) {
	r := newRig(t, overUDP)
	const from, callID, route = "\"J\xf6rg\" <sip:far@example.org>;tag=\xe4", "Call-ID: \xfc", "\"\xdf\" <sip:proxy.example.org;lr>"
	tag, to := r.accept(r.request(sipmsg.INVITE, 1, "From: "+from, callID, "Record-Route: "+route))
	r.receive(r.request(sipmsg.ACK, 1, to, "From: "+from, callID))
	r.hand(r.request(sipmsg.INFO, 2, to, "From: "+from, callID))
	bye := r.send(tag, sip.Plain(sipmsg.BYE))
	assert.Equal(t, from, bye.Message.Header.Get("To"))
	assert.Equal(t, route, bye.Message.Header.Get("Route"))
	r.wait(sip.T1)
	assert.Equal(t, bye, r.sent[1])
}

func TestAResponsePastTheParsersLimitsIsStored(t *testing.T) {
	r := newRig(t, overUDP)
	invite := r.request(sipmsg.INVITE, 1)
	for len(invite.Header) < 255 {
		invite.Header.Add("Record-Route", "<sip:proxy.example.org;lr>")
	}
	r.handle(r.hand(invite), func(in *sip.Incoming) {
		in.Accept()
		in.Respond(r.withOffer(in.Message.Response(sipmsg.StatusOK)))
	})
	ok := wire(t, r.last())
	_, err := sipmsg.Parse([]byte(ok))
	require.Error(t, err)
	assert.Equal(t, ok, wire(t, r.ask(invite)))
}

func TestNoCredentialAndNoNeedlessBodyIsStored(t *testing.T) {
	r := newRig(t, overUDP)
	invite := r.request(sipmsg.INVITE, 1, "Authorization: Bearer secret")
	require.NoError(t, invite.SetParts(sipmsg.Part{Type: sipmsg.TypeSDP, Body: []byte(offer)}, sipmsg.Part{Type: "text/plain", Body: []byte("secret")}))
	request := r.hand(invite)
	waiting := r.load(request.tag).In[0]
	assert.NotContains(t, wire(t, waiting.Message.Message), "secret")
	assert.Equal(t, offer, string(waiting.Offer))
	r.reply(request, sipmsg.StatusBusyHere)
	assert.Empty(t, r.load(request.tag).In[0].Offer)
}

func TestADamagedUsageIsRefused(t *testing.T) {
	r := newRig(t, overUDP)
	tag, to := r.accept(r.request(sipmsg.INVITE, 1))
	r.reply(r.hand(r.request(sipmsg.INVITE, 2, to)), sipmsg.StatusForbidden)
	r.send(tag, sip.Plain(sipmsg.INFO))
	for name, damage := range map[string]func(*sip.Usage){
		"no tag":              func(u *sip.Usage) { u.LocalTag = "" },
		"no transaction":      func(u *sip.Usage) { u.Out[0] = nil },
		"no request":          func(u *sip.Usage) { u.In[0].Message = sip.Wire{} },
		"no response":         func(u *sip.Usage) { u.In[0].Last = sip.Wire{} },
		"nothing sent":        func(u *sip.Usage) { u.Out[0].Sent.Message = sip.Wire{} },
		"no limit on theirs":  func(u *sip.Usage) { u.In[0].Limit = time.Time{} },
		"no limit on ours":    func(u *sip.Usage) { u.Out[0].Limit = time.Time{} },
		"due for ever":        func(u *sip.Usage) { u.Out[0].Again.Wait = 0 },
		"an unknown stage":    func(u *sip.Usage) { u.Out[0].Stage = "gone" },
		"too few exact texts": func(u *sip.Usage) { u.Exact = [][]byte{nil} },
		"no status":           func(u *sip.Usage) { u.Answers[0].Status = 0 },
	} {
		u := r.load(tag)
		damage(u)
		assert.Error(t, u.Check(), name)
	}
	whole := wire(t, r.withOffer(r.request(sipmsg.INVITE, 3)))
	for _, text := range []string{"", "Content-Length: 0", whole[:len(whole)-1], whole[:40], strings.Replace(whole, "From: ", "From ", 1)} {
		assert.Error(t, json.Unmarshal(fmt.Appendf(nil, "%q", base64.StdEncoding.EncodeToString([]byte(text))), new(sip.Wire)), text)
	}
}

// Each of these is repeated by a far end that answers and acknowledges nothing.
func TestAUsageStopsGrowing(t *testing.T) {
	for name, repeat := range map[string]func(r *rig, tag, to string, number int){
		"refused INVITEs": func(r *rig, _, to string, number int) {
			r.ask(r.request(sipmsg.INVITE, number, to, "Require: magic"))
		},
		"requests that wait": func(r *rig, _, to string, number int) { r.receive(r.request(sipmsg.INFO, number, to)) },
		"requests of ours":   func(r *rig, tag, _ string, _ int) { r.send(tag, sip.Plain(sipmsg.INFO)) },
		"referrals": func(r *rig, _, to string, number int) {
			r.handle(r.hand(r.request(sipmsg.REFER, number, to)), func(in *sip.Incoming) {
				in.Reply(sipmsg.StatusOK)
				in.Refer()
			})
		},
	} {
		r := newRig(t, overTCP)
		tag, to := r.accept(r.request(sipmsg.INVITE, 1))
		for number := range 70 {
			repeat(r, tag, to, number+2)
		}
		u := r.load(tag)
		assert.LessOrEqual(t, max(len(u.In), len(u.Out), len(u.Referrals)), 64, name)
		r.hand(r.request(sipmsg.BYE, 200, to))
	}
}

func TestAnInviteWithManyForksStopsGrowing(t *testing.T) {
	r := newRig(t, overTCP)
	tag, invite := r.dial(sip.Plain(sipmsg.INVITE))
	for fork := range 70 {
		assert.Equal(t, sipmsg.PRACK, r.ask(answer(invite, sipmsg.StatusRinging, fmt.Sprint(fork), "Require: 100rel", "RSeq: 1")).Method)
	}
	u := r.load(tag)
	assert.LessOrEqual(t, max(len(u.Out), len(u.Out[0].RSeqs)), 65)
	assert.Equal(t, sipmsg.ACK, r.ask(answer(invite, sipmsg.StatusOK, "0")).Method)
}
