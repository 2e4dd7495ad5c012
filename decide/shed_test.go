package decide_test

import (
	"bytes"
	"fmt"
	"log"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

func ExamplePolicy_Shed() {
	policy := decide.Policy{RetryAfter: 5 * time.Second}
	for _, info := range []*mcpttinfo.Info{
		{SessionType: mcpttinfo.Prearranged},
		{SessionType: mcpttinfo.Prearranged, Emergency: optional.Of(true)},
	} {
		info.RequestURI = optional.Of[identity.URI]("sip:fire@mc.example")
		invite, err := (&decide.Call{Info: info, SDP: mcxtest.Offer}).Encode("sip:pf@mc.example", nil)
		if err != nil {
			log.Fatal(err)
		}
		if refusal, ordinary := policy.Shed(invite); ordinary {
			fmt.Println(refusal.Status, refusal.Header)
		} else {
			fmt.Println("decide it as usual")
		}
	}
	// Output:
	// 500 Server Internal Error [Retry-After: 5]
	// decide it as usual
}

func TestShedAgreesWithTheWholeDecision(t *testing.T) {
	p := policy
	p.RetryAfter = 7 * time.Second
	facts := callerFacts(everyRight...)
	facts.Overloaded = true
	for _, kind := range []mcpttinfo.SessionType{mcpttinfo.Private, mcpttinfo.FirstToAnswer, mcpttinfo.Prearranged, mcpttinfo.Chat} {
		for _, hop := range []*xmlsec.Hop{nil, annHop} {
			call := read(typicalInvite(), nil)
			call.Info.SessionType, call.Info.RequestURI = kind, optional.Of[identity.URI](fire)
			invite := must(call.Encode(psi, hop))
			refusal, ordinary := p.Shed(invite)
			require.True(t, ordinary, kind)
			want := p.Originating(must(decide.ReadCall(invite, hop)), facts)
			assert.Equal(t, want.Reply(invite), refusal.Reply(invite), kind)

			for name, mark := range map[string]func(*mcpttinfo.Info){
				"emergency": func(i *mcpttinfo.Info) { i.Emergency = optional.Of(true) },
				"peril":     func(i *mcpttinfo.Info) { i.ImminentPeril = optional.Of(true) },
				"alert":     func(i *mcpttinfo.Info) { i.Alert = optional.Of(true) },
			} {
				marked, info := *call, *call.Info
				mark(&info)
				marked.Info = &info
				_, ordinary = p.Shed(must(marked.Encode(psi, hop)))
				assert.False(t, ordinary, "%s %s", kind, name)
			}
		}
	}
}

func TestShedVerifiesNoSignature(t *testing.T) {
	invite := must(read(typicalInvite(), nil).Encode(psi, annHop))
	invite.Body = bytes.Replace(invite.Body, []byte("<SignatureValue>"), []byte("<SignatureValue>AAAA"), 1)
	_, err := decide.ReadCall(invite, annHop)
	require.ErrorIs(t, err, xmlsec.ErrSignature)
	_, ordinary := policy.Shed(invite)
	assert.True(t, ordinary)
}

func TestShedLeavesAllElseToItsProcedure(t *testing.T) {
	for name, change := range map[string]func(*sipmsg.Message){
		"REFER":       func(m *sipmsg.Message) { m.Method = sipmsg.REFER },
		"re-INVITE":   func(m *sipmsg.Message) { m.Header.Set("To", "<sip:pf@mc.example>;tag=1") },
		"no body":     func(m *sipmsg.Message) { m.Body = nil },
		"broken body": func(m *sipmsg.Message) { m.Body = m.Body[:len(m.Body)/2] },
		"broken XML": func(m *sipmsg.Message) {
			require.NoError(t, m.SetParts(sipmsg.Part{Type: sipmsg.TypeMCPTTInfo, Body: []byte("<mcpttinfo>")}))
		},
	} {
		msg := must(sipmsg.Parse(typicalInvite()))
		change(msg)
		_, ordinary := policy.Shed(msg)
		assert.False(t, ordinary, name)
	}
}
