package decide_test

import (
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func sample(t *testing.T, name string) *sipmsg.Message {
	t.Helper()
	return parse(t, testenv.Sample(t, name))
}

func TestSampleCalls(t *testing.T) {
	for name, want := range map[string]struct {
		kind    mcpttinfo.SessionType
		target  identity.URI
		mode    answermode.Mode
		floor   bool
		sdp     string
		verdict string
	}{
		"cims-invite-prearranged-rejoin.sip":       {mcpttinfo.Prearranged, "tel:g101", "", false, "", "allowed"},
		"cims-invite-private.sip":                  {mcpttinfo.Private, "tel:+12025550102", answermode.Manual, false, "mc_priority=5", "allowed"},
		"openmcx-invite-private.sip":               {mcpttinfo.Private, "sip:bob.mcptt@mcx.test", answermode.Automatic, false, "mc_floor_ssrc=3166165441", "allowed"},
		"sipp-invite-private-to-group-uri.sip":     {mcpttinfo.Private, "sip:mcptt-group-A@mcptt-server.example.com", "", true, "mc_queing", "488"},
		"openmcx-refer-chat.sip":                   {mcpttinfo.Chat, "sip:chat-1@mcptt.example", "", false, "v=0", "allowed"},
		"anon-refer-prearranged-no-content-id.sip": {verdict: "403/145"},
		"mcop-refer-cid-with-query.sip":            {verdict: "403/145"},
		"vectorcore-refer-direct-uri.sip":          {verdict: "403/145"},
	} {
		call := readCall(t, sample(t, name))
		target := call.Group()
		if len(call.Targets) == 1 {
			target = call.Targets[0]
		}
		assert.Equal(t, []any{want.kind, want.target, want.mode, want.floor}, []any{call.SessionType(), target, call.AnswerMode.Answer.Mode, call.ImplicitFloor}, name)
		assert.Contains(t, call.SDP, want.sdp, name)
		v := policy.Originating(call, callerFacts(everyRight...))
		if assert.Equal(t, want.verdict, outcome(v.Verdict), "%s: %v", name, v) && v.Allowed {
			assert.Equal(t, call.Targets, readCall(t, overWire(t)(v.Invite.Encode(nil))).Targets, name)
		}
	}
}

func TestSamplesForOtherProcedures(t *testing.T) {
	for _, name := range []string{
		"cims-invite-sds-msrp-group.sip", "cims-message-fd-group.sip", "cims-publish-poc-settings.sip",
		"openmcx-refer-bye.sip", "sipp-register-info.sip", "vectorcore-invite-adhoc.sip",
	} {
		_, err := decide.ReadCall(sample(t, name), nil)
		assert.ErrorIs(t, err, decide.ErrOtherProcedure, name)
	}
}

func TestSampleResponses(t *testing.T) {
	refusal := must(decide.ReadResponse(sample(t, "cims-403-warning-145.sip"), nil))
	e := onDemand(t, "private")
	relayed := e.relayed(e.keep(policy.InviteResponse(e.state(), refusal, decide.ResponseFacts{})))
	assert.Equal(t, []warning.Code{warning.CalledPartyUnknown}, warning.Find(relayed.Header, mcx.MCPTT))

	ok := must(decide.ReadResponse(sample(t, "openmcx-200-private-pjsip-framing.sip"), nil))
	assert.Equal(t, mcpttinfo.Private, ok.Info.SessionType)
	assert.Equal(t, "sip:bob.mcptt@mcx.test sip:alice.mcptt@mcx.test", ok.Info.RequestURI.String()+" "+ok.Info.CallingUser.String())
	assert.Len(t, values(ok.Header, "Resource-Priority"), 2)
	assert.Len(t, must(e.relayed(e.keep(policy.InviteResponse(onDemand(t, "private").state(), ok, decide.ResponseFacts{}))).Parts()), 2)
}

// Each package tests the samples of its format. This finds one that none has.
func TestEverySampleIsInATest(t *testing.T) {
	_, index, _ := strings.Cut(string(testenv.Sample(t, "INDEX.tsv")), "\n")
	var tests strings.Builder
	module := os.DirFS("..")
	require.NoError(t, fs.WalkDir(module, ".", func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, "_test.go") {
			tests.Write(must(fs.ReadFile(module, path)))
		}
		return err
	}))
	require.NotEmpty(t, index)
	for row := range strings.Lines(index) {
		name, _, _ := strings.Cut(row, "\t")
		assert.Positive(t, strings.Count(tests.String(), `"`+name+`"`), name)
	}
}
