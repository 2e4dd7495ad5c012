package gateway_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/gateway"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/wiretest"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// Our gateway, and the partner's.
var (
	policy     = gateway.Policy{Policy: procedure.Policy{PSI: wiretest.PSI}}
	exitFacts  = gateway.Facts{URI: "sip:gw@mc.example", Partners: map[string]identity.URI{"Rail.example": "sip:gw@rail.example"}}
	entryFacts = gateway.Facts{Inbound: "sip:focus@rail.example", Partners: map[string]identity.URI{"mc.example": ""}}
)

func toRail(t *testing.T, start string, inDialog bool) *sipmsg.Message {
	t.Helper()
	msg := parse(t, wire(start, "P-Asserted-Identity: <sip:inner@core.example>\nX-Odd:  a,b\nP-Asserted-Identity: <tel:+15550100>\n",
		partOf("application/octet-stream", "\x00\xff\n--\r"), partOf(sipmsg.TypeMCPTTInfo, "<not even XML")))
	if inDialog {
		msg.Header.Set("To", "<sip:train@rail.example>;tag=9")
	}
	return msg
}

func without(h sipmsg.Header, name string) sipmsg.Header {
	h.Delete(name)
	return h
}

func TestThroughBothGatewayPoints(t *testing.T) {
	for _, c := range []struct {
		start        string
		inDialog     bool
		between, end identity.URI
	}{
		{"INVITE sip:train@RAIL.example:5060 SIP/2.0", false, "sip:gw@rail.example", "sip:focus@rail.example"},
		{"PUBLISH sip:train@rail.example SIP/2.0", false, "sip:gw@rail.example", "sip:focus@rail.example"},
		{"CANCEL sip:train@rail.example SIP/2.0", false, "sip:gw@rail.example", "sip:focus@rail.example"},
		{"INVITE sip:train@rail.example SIP/2.0", true, "sip:train@rail.example", "sip:train@rail.example"},
		{"ACK sip:192.0.2.9 SIP/2.0", true, "sip:192.0.2.9", "sip:192.0.2.9"},
		{"BYE sip:192.0.2.9 SIP/2.0", true, "sip:192.0.2.9", "sip:192.0.2.9"},
		{"SIP/2.0 486 Not Now", true, "", ""},
	} {
		msg := toRail(t, c.start, c.inDialog)
		before := slices.Clone(msg.Header)
		exit := policy.Exit(msg, exitFacts)
		require.True(t, exit.Allowed, "%s: %v", c.start, exit)
		assert.Nil(t, exit.Reply(msg))
		assert.Equal(t, c.between, exit.Message.RequestURI, c.start)

		entry := policy.Entry(overWire(t)(exit.Message, nil), entryFacts)
		require.True(t, entry.Allowed, "%s: %v", c.start, entry)
		assert.Equal(t, "mc.example", entry.System)
		assert.Equal(t, []any{msg.Method, c.end, msg.Status, msg.Reason}, []any{entry.Message.Method, entry.Message.RequestURI, entry.Message.Status, entry.Message.Reason})
		assert.Equal(t, []identity.URI{exitFacts.URI}, entry.Message.AssertedIdentities(), c.start)
		assert.Equal(t, without(before, "P-Asserted-Identity"), without(entry.Message.Header, "P-Asserted-Identity"), c.start)
		assert.Equal(t, msg.Body, entry.Message.Body, c.start)
		assert.Equal(t, before, msg.Header, "the input has changed")
	}
}

func TestGatewayRefusals(t *testing.T) {
	for want, point := range map[string]func(*sipmsg.Message, gateway.Facts) gateway.Passage{"403/179": policy.Exit, "403/180": policy.Entry} {
		known := gateway.Facts{Partners: map[string]identity.URI{"rail.example": "", "core.example": ""}}
		barred, named, misnamed := known, gateway.Facts{Partners: exitFacts.Partners, System: "rail.EXAMPLE"}, known
		barred.Barred, misnamed.System = "after hours", "road.example"
		msg := toRail(t, "MESSAGE sip:train@rail.example SIP/2.0", false)

		assert.Equal(t, msg.RequestURI, point(msg, known).Message.RequestURI, "no target is named")
		assert.Equal(t, "allowed", outcome(point(toRail(t, "INFO sip:192.0.2.9 SIP/2.0", true), named).Verdict))
		assert.Equal(t, "400", outcome(point(nil, known).Verdict))
		for _, facts := range []gateway.Facts{{}, barred, misnamed} {
			v := point(msg, facts)
			assert.Equal(t, want, outcome(v.Verdict))
			assert.Nil(t, v.Message)
			assert.NotContains(t, text(t, v.Reply(msg)), "after hours")
			for _, start := range []string{"ACK sip:a@b SIP/2.0", "CANCEL sip:a@b SIP/2.0", "BYE sip:a@b SIP/2.0", "SIP/2.0 200 OK"} {
				assert.True(t, point(toRail(t, start, true), facts).Allowed, start)
			}
		}
		assert.Contains(t, point(msg, barred).String(), "after hours")
	}
}

func TestHostsOwnRefusalPassesBothGatewayPoints(t *testing.T) {
	refusal := policy.Refuse(sipmsg.StatusForbidden, warning.FunctionNotAllowed, "the night shift").Reply(toRail(t, "INVITE sip:a@b SIP/2.0", false))
	arrived := policy.Entry(overWire(t)(policy.Exit(refusal, exitFacts).Message, nil), entryFacts).Message
	assert.Equal(t, sipmsg.StatusForbidden, arrived.Status)
	assert.Equal(t, `399 mc.example "100 function not allowed due to the night shift"`, arrived.Header.Get("Warning"))
}

func TestExitPointHidesTheTopology(t *testing.T) {
	msg := toRail(t, "SIP/2.0 200 OK", true)
	assert.Empty(t, policy.Exit(msg, gateway.Facts{}).Message.Header.Get("P-Asserted-Identity"))
	assert.False(t, policy.Exit(msg, gateway.Facts{URI: "sip:a\r\nRoute: b"}).Allowed)
}
