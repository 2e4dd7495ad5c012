package shown

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// Ann may call, Bob may not, and Eve is unknown.
var (
	ann, bob, eve = mcxtest.NewRadio("ann"), mcxtest.NewRadio("bob"), mcxtest.NewRadio("eve")

	policy  = decide.Policy{PSI: ann.Server}
	nextHop = xmlsec.Clear()
)

const controller identity.URI = "sip:cf@mc.example"

func route(*decide.Call) identity.URI { return controller }

func lookUp(asserted []identity.URI) directory.User {
	switch {
	case len(asserted) == 0:
	case asserted[0].Equal(ann.PublicID):
		return directory.User{Binding: ann.Binding(), Profile: ann.Profile(profile.PrivateCall)}
	case asserted[0].Equal(bob.PublicID):
		return directory.User{Binding: bob.Binding(), Profile: bob.Profile()}
	}
	return directory.User{}
}

// BLOCK README.md In a server

// checkHandler tries what every handler of calls must get right.
func checkHandler(t *testing.T, handle func(*sipmsg.Message) (reply, invite *sipmsg.Message, err error)) {
	call := ann.PrivateCall(bob.ID)
	reply, invite, err := handle(call.Build(t))
	require.NoError(t, err)
	assert.Nil(t, reply)
	require.NotNil(t, invite)
	assert.Equal(t, controller, invite.RequestURI)
	assert.Contains(t, string(invite.Body), ann.ID)

	claiming := func(flag mcpttinfo.Flag) mcxtest.Draft {
		return call.WithInfo(func(info *mcpttinfo.Info) { info.SetFlag(flag, true) })
	}
	for name, c := range map[string]struct {
		request mcxtest.Draft
		status  sipmsg.Status
		code    warning.Code
	}{
		"a false transfer":   {claiming(mcpttinfo.CallTransfer), sipmsg.StatusForbidden, warning.TransferNotAllowed},
		"a false forwarding": {claiming(mcpttinfo.CallForwarding), sipmsg.StatusForbidden, warning.ForwardingNotAllowed},
		"no right":           {bob.PrivateCall(ann.ID), sipmsg.StatusForbidden, warning.PrivateCallNotAllowed},
		"an unknown user":    {eve.PrivateCall(ann.ID), sipmsg.StatusNotFound, warning.UserUnknown},
		"a broken body":      {call.WithoutInfo().WithPart("application/vnd.3gpp.mcptt-info+xml", "<mcpttinfo>"), sipmsg.StatusBadRequest, 0},
	} {
		t.Run(name, func(t *testing.T) {
			reply, invite, err := handle(c.request.Build(t))
			require.NoError(t, err)
			assert.Nil(t, invite)
			mcxtest.Replied(t, reply, c.status, c.code)
		})
	}
}

func TestTheHandlerOfTheREADME(t *testing.T) { checkHandler(t, admit) }

func TestTheTour(t *testing.T) {
	wire := []byte(mcxtest.Text(t, ann.Protected().PrivateCall(bob.ID).Build(t)))
	userHop, facts := ann.Protected().Hop, ann.OriginatingFacts(profile.PrivateCall)

	// BLOCK doc.go

	require.NoError(t, err)
	assert.Equal(t, ann.ID, user.Binding.ID)
	assert.Nil(t, v.Reply(msg))
	assert.Contains(t, string(invite.Body), bob.ID)
}
