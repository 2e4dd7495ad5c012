package judge_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/cmd/mcx/internal/judge"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

var ann, lobby = mcxtest.NewRadio("ann"), mcxtest.ID("lobby")

// site has Ann, who is not logged in, and a chat group that she may join.
func site(t *testing.T) *directory.Directory {
	t.Helper()
	folder := t.TempDir()
	chat := bytes.Replace(mcxtest.GroupDocument(lobby, ann.ID), []byte("invite-members>true"), []byte("invite-members>false"), 1)
	for name, data := range map[string][]byte{
		"ann.xml": mcxtest.ProfileDocument(), "lobby.xml": chat,
		"directory.json": fmt.Appendf(nil, `{"psi": %q, "controlling_psi": %[2]q, "controlling": {%[3]q: %[2]q},
			"users": [{"id": %[4]q, "access_token": %[5]q, "profile": "ann.xml"}], "groups": [{"id": %[3]q, "document": "lobby.xml"}]}`,
			mcxtest.Participating, mcxtest.Controlling, lobby, ann.ID, ann.Token),
	} {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), data, 0o600))
	}
	dir, err := directory.Load(filepath.Join(folder, "directory.json"))
	require.NoError(t, err)
	return dir
}

func TestAJudgeCarriesChangesOnAndCanBeCompared(t *testing.T) {
	dir, now := site(t), time.Unix(1e9, 0)
	logIn, call := ann.LogIn(mcx.MCPTT, answermode.Automatic).Build(t), ann.ChatCall(lobby).Build(t)
	var invites []string
	for range 2 {
		j := judge.New(dir, false)
		verdictOn := func(msg *sipmsg.Message) judge.Judgement {
			judgement, err := j.Decide(now, judge.LikelyRole(msg), msg, nil)
			require.NoError(t, err)
			return judgement
		}
		mcxtest.Refused(t, verdictOn(call).Verdict, sipmsg.StatusNotFound, warning.UserUnknown)
		assert.NotEmpty(t, verdictOn(logIn).Changes)
		allowed := verdictOn(call)
		require.Len(t, allowed.Send, 1, allowed.Verdict)
		invite := allowed.Send[0]
		assert.Equal(t, judge.Controlling, judge.LikelyRole(invite.Message))
		joined := verdictOn(invite.Message)
		assert.Equal(t, sipmsg.StatusOK, joined.Reply.Status, joined.Verdict)
		j.Answer(now, invite, sipmsg.StatusBusyHere)
		invites = append(invites, mcxtest.Text(t, invite.Message))
	}
	assert.Equal(t, invites[0], invites[1])
}

func TestWhatAJudgeHasNoVerdictOn(t *testing.T) {
	j, call := judge.New(nil, false), ann.ChatCall(lobby).Build(t)
	_, err := j.Decide(time.Time{}, "referee", call, nil)
	require.ErrorContains(t, err, "no such role")
	_, err = j.Decide(time.Time{}, judge.Client, nil, nil)
	require.ErrorIs(t, err, sipmsg.ErrNotSIP)
	for _, msg := range []*sipmsg.Message{call.Response(sipmsg.StatusOK), ann.Request("SHOUT").Build(t)} {
		_, err = j.Decide(time.Time{}, judge.Client, msg, nil)
		assert.ErrorIs(t, err, decide.ErrOtherProcedure)
	}
}
