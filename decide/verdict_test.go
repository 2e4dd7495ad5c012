package decide_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

func TestZeroVerdictRefuses(t *testing.T) {
	var v decide.Verdict
	assert.Equal(t, sipmsg.StatusServerInternalError, v.Reply(invite(t, "")).Status)
	assert.Equal(t, "500 Server Internal Error", v.String())
	assert.JSONEq(t, `{"allowed": false, "status": 500}`, string(must(json.Marshal(v))))
	assert.Equal(t, v, policy.Refusal(nil))
	assert.Error(t, json.Unmarshal([]byte(`{"allowed": true}`), new(decide.OriginatingResult)))
	for _, unanswerable := range []*sipmsg.Message{nil, request(t, sipmsg.ACK, ""), {Status: sipmsg.StatusOK}} {
		assert.Nil(t, v.Reply(unanswerable))
	}
}

func TestRefusalOfAnError(t *testing.T) {
	for err, want := range map[error]string{
		mcx.ErrMalformed: "400", mcx.ErrTooLarge: "413", xmlsec.ErrSignature: "403/139", xmlsec.ErrDecrypt: "403/140",
		decide.ErrOtherProcedure: "501", xmlsec.ErrExposed: "500", errors.New("disk full"): "500",
	} {
		v := policy.Refusal(fmt.Errorf("the cause: %w", err))
		assert.Equal(t, want, outcome(v))
		assert.Contains(t, v.String(), "the cause")
		assert.NotContains(t, text(t, v.Reply(invite(t, ""))), "the cause")
	}
}

func TestHostsOwnRefusal(t *testing.T) {
	assert.Equal(t, "500", outcome(policy.Refuse(sipmsg.StatusOK, 0, "no refusal")))
	assert.Empty(t, policy.Refuse(sipmsg.StatusForbidden, 5000, "no code").Header)
	v := decide.Policy{Agent: "[::1]:5060"}.Refuse(sipmsg.StatusForbidden, warning.FunctionNotAllowed, "\"\r\nRoute: x")
	v.Header.Add("Content-Type", "text/plain")
	v.Body = []byte("no")
	reply := overWire(t)(v.Reply(invite(t, "")), nil)
	assert.Equal(t, `399 [::1]:5060 "100 function not allowed due to \"  Route: x"`, reply.Header.Get("Warning"))
	assert.Equal(t, "no", string(reply.Body))
}

func TestVerdictLogsAndMarshals(t *testing.T) {
	refused := originate(invite(t, "", infoPart("chat")), nil, decide.OriginatingFacts{})
	assert.JSONEq(t, `{"allowed": false, "status": 404, "warning": 141, "trace": [
		{"clause": "TS 24.379 10.1.2.3.1.1", "step": "1", "result": "passed", "because": "the server is not overloaded"},
		{"clause": "TS 24.379 10.1.2.3.1.1", "step": "2", "result": "failed", "because": "the user has no binding: P-Asserted-Identity has sip:radio1@ims.example"}]}`, string(must(json.Marshal(refused))))

	var log bytes.Buffer
	allowed := goodSituation("chat", true).decide()
	slog.New(slog.NewTextHandler(&log, nil)).Info("", "a", refused, "b", allowed)
	assert.Contains(t, log.String(), `a.allowed=false a.status=404 a.warning=141 a.clause="TS 24.379 10.1.2.3.1.1" a.step=2 `+
		`a.because="the user has no binding: P-Asserted-Identity has sip:radio1@ims.example" b.allowed=true b.status=200 b.clause="TS 24.379 10.1.2.3.2.1"`)
	assert.Regexp(t, "^allowed: 200 OK\nTS", allowed.String())
}

func TestGoroutinesShareACallAProfileAndAHop(t *testing.T) {
	facts := callerFacts(everyRight...)
	facts.Profile.CallList = profile.NewList(bob)
	msg := must(secretCall("first-to-answer", false).Encode(psi, annHop))
	call := must(decide.ReadCall(msg, annHop))
	want := must(policy.Originating(call, facts).Invite.Encode(xmlsec.Clear()))
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			for range 20 {
				for _, v := range []decide.OriginatingResult{policy.Originating(call, facts), originate(msg, annHop, facts)} {
					assert.Equal(t, want, must(v.Invite.Encode(xmlsec.Clear())))
					assert.Equal(t, v.Invite.Targets, must(decide.ReadCall(must(v.Invite.Encode(toFocus)), atFocus)).Targets)
				}
			}
		})
	}
	group.Wait()
}
