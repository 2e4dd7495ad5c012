package memhost_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func TestAJudgeCarriesChangesOnAndCanBeCompared(t *testing.T) {
	l, now := layout{}, time.Unix(1e9, 0)
	dir := l.directory(t)
	w := newWorld(t, l, dir)
	logIn, call := w.ann.logInRequest(mcx.MCPTT, w.ann.Token).Build(t), w.ann.ChatCall(lobby).Build(t)
	var invites []string
	for range 2 {
		judge := memhost.NewJudge(dir)
		verdictOn := func(msg *sipmsg.Message) memhost.Judgement {
			judgement, err := judge.Decide(now, memhost.LikelyRole(msg), msg, nil)
			require.NoError(t, err)
			return judgement
		}
		mcxtest.Refused(t, verdictOn(call).Verdict, sipmsg.StatusNotFound, warning.UserUnknown)
		assert.NotEmpty(t, verdictOn(logIn).Changes)
		allowed := verdictOn(call)
		require.Len(t, allowed.Send, 1)
		invite := allowed.Send[0]
		assert.Equal(t, memhost.Controlling, memhost.LikelyRole(invite.Message))
		assert.Equal(t, sipmsg.StatusOK, verdictOn(invite.Message).Reply.Status)
		judge.Answer(now, invite, sipmsg.StatusBusyHere)
		invites = append(invites, mcxtest.Text(t, invite.Message))
	}
	assert.Equal(t, invites[0], invites[1])
}

func TestWhatAJudgeHasNoVerdictOn(t *testing.T) {
	ann, judge := mcxtest.NewRadio("ann"), memhost.NewJudge(nil)
	call := ann.PrivateCall(chief).Build(t)
	_, err := judge.Decide(time.Time{}, "referee", call, nil)
	assert.ErrorContains(t, err, "no such role")
	_, err = judge.Decide(time.Time{}, memhost.Client, nil, nil)
	assert.ErrorIs(t, err, sipmsg.ErrNotSIP)
	for _, msg := range []*sipmsg.Message{call.Response(sipmsg.StatusOK), ann.Request("SHOUT").Build(t)} {
		_, err = judge.Decide(time.Time{}, memhost.Client, msg, nil)
		assert.ErrorIs(t, err, decide.ErrOtherProcedure)
	}
}
