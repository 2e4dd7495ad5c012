package decide_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/decide"
)

func TestSessionTimers(t *testing.T) {
	const supported = "Supported: timer\n"
	for _, c := range []struct {
		asked, farEnd        string // the headers of the INVITE, and of the far end's 200
		offered, min, answer string
	}{
		{supported, "", "1800", "", "1800;refresher=uac"},
		{supported + "Session-Expires: 600\n", "Session-Expires: 900\n", "600", "", "600;refresher=uac"},
		{supported + "x: 600;refresher=UAS\n", "Session-Expires: 300\n", "600", "", "300;refresher=uas"},
		{supported + "Session-Expires: 7200\nMin-SE: 3600\n", "Session-Expires: 120\n", "3600", "3600", "3600;refresher=uac"},
		{supported + "Min-SE: 5\n", "", "1800", "90", "1800;refresher=uac"},
		{"", "", "1800", "", "1800;refresher=uas"},
		{"Session-Expires: 30;refresher=uac\n", "", "1800", "", "1800;refresher=uas"},
	} {
		originating, incoming := invite(t, c.asked, infoPart("private"), listPart(bob)), invite(t, c.asked+"Contact: <sip:f@h>;isfocus\n", infoPart("private"))
		v, w := allow(t, originating, callerFacts(everyRight...)), policy.Invitation(must(decide.ReadInvitation(incoming, nil)), calleeFacts())
		for sent, state := range map[*decide.Request][]byte{v.Invite: must(json.Marshal(v.State)), w.Send[0]: stateIn(w)} {
			assert.Equal(t, []string{c.offered, c.min}, []string{sent.Header.Get("Session-Expires"), sent.Header.Get("Min-SE")}, c.asked)

			e := &exchange{t, originating, state}
			p := e.response(200, c.farEnd)
			assert.Equal(t, c.answer, e.relayed(p).Header.Get("Session-Expires"), c.asked)
			assert.Equal(t, strings.HasPrefix(c.asked, supported), e.relayed(p).Header.Has("Require", "timer"), c.asked)
		}
	}
}

func TestIntervalTooSmall(t *testing.T) {
	const short = "Supported: timer\nSession-Expires: 89\n"
	msg := invite(t, short+"Contact: <sip:f@h>;isfocus\n", infoPart("private"), listPart(bob))
	for _, v := range []decide.Verdict{
		originate(msg, nil, callerFacts(everyRight...)).Verdict, policy.Invitation(must(decide.ReadInvitation(msg, nil)), calleeFacts()).Verdict,
	} {
		assert.Equal(t, "422", outcome(v))
		assert.Equal(t, "90", v.Reply(msg).Header.Get("Min-SE"))
	}
	assert.Equal(t, "403/107", outcome(originate(msg, nil, callerFacts()).Verdict), "the procedure's own checks come first")
	allow(t, referTo(t, short, entry(bob, "", infoPart("private"))), callerFacts(everyRight...))

	e := onDemand(t, "private")
	assert.Equal(t, "3600", e.relayed(e.response(422, "Min-SE: 3600\n")).Header.Get("Min-SE"))
}
