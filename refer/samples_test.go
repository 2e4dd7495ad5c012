package refer_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
)

func sample(t *testing.T, name string) *sipmsg.Message {
	t.Helper()
	return must(sipmsg.Parse(testenv.Sample(t, name)))
}

var sampleDialog = refer.Dialog{CallID: "pre-call@ue", LocalTag: "ue-tag", RemoteTag: "server-tag"}

func TestSamples(t *testing.T) {
	for name, want := range map[string]*refer.Request{
		"mcop-refer-cid-with-query.sip": {Targets: []refer.Target{{URI: "sip:bob@example.com"}}, Subscription: refer.Declined},
		"openmcx-refer-bye.sip": {
			Targets: []refer.Target{{URI: "sip:call-9@mcptt.example;method=BYE"}}, Direct: true, Subscription: refer.Declined, Dialog: sampleDialog,
		},
		"vectorcore-refer-direct-uri.sip": {
			Targets: []refer.Target{{URI: "sip:test_group@example.test"}}, Direct: true, Subscription: refer.DeclinedWithoutTag,
		},
	} {
		assert.Equal(t, want, read(t, sample(t, name), nil), name)
	}
	assert.Equal(t, sipmsg.BYE, read(t, sample(t, "openmcx-refer-bye.sip"), nil).Targets[0].Method())
}

func TestSampleOfAChatCall(t *testing.T) {
	r := read(t, sample(t, "openmcx-refer-chat.sip"), nil)
	require.Len(t, r.Targets, 1)
	target := r.Targets[0]
	assert.Equal(t, identity.URI("sip:chat-1@mcptt.example"), target.URI)
	assert.Equal(t, mcpttinfo.Chat, target.Info.SessionType)
	assert.Equal(t, header(
		"Accept-Contact", "*;+g.3gpp.mcptt;require;explicit",
		"Accept-Contact", `*;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit`,
	), target.Header)
	assert.Contains(t, target.SDP, "v=0\r\n")
	assert.NotContains(t, target.SDP, "m=")
	assert.Equal(t, sampleDialog, r.Dialog)
	assert.Equal(t, r, read(t, overTheWire(must(r.Encode(session, nil))), nil))
}

func TestSampleWhoseCIDNamesNothing(t *testing.T) {
	msg := sample(t, "anon-refer-prearranged-no-content-id.sip")
	_, err := refer.Read(msg, nil)
	assert.ErrorIs(t, err, resourcelists.ErrNoTargets)

	target := must(refer.ParseTarget(must(must(resourcelists.Find(must(msg.Parts()))).Targets()).URIs[0]))
	assert.Equal(t, identity.URI("sip:wn-command@mcx.example.net"), target.URI)
	assert.Equal(t, mcpttinfo.Prearranged, target.Info.SessionType)
	assert.Contains(t, target.SDP, "udp MCPTT\r\n")
}
