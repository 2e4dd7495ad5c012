package shown

import (
	"cmp"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// BLOCK docs/integration.md A handler

// BLOCK docs/integration.md sipgo

// What the handler leaves to its host.
var (
	store users
	did   deeds
)

type deeds struct {
	reply, invite *sipmsg.Message
	passedOn      bool
}

type users struct{ err error }

type storedUser struct{ directory.User }

func (s users) ByPublicID(ids []identity.URI) (storedUser, error) {
	return storedUser{lookUp(ids)}, s.err
}

func (u storedUser) Facts(call *decide.Call) decide.OriginatingFacts {
	facts := ann.OriginatingFacts()
	facts.Caller, facts.Profile, facts.Controlling = u.Binding, u.Profile, route(call)
	return facts
}

func hopTo(decide.Recipient) *xmlsec.Hop { return nextHop }

func other(*sip.Request) error {
	did.passedOn = true
	return nil
}

func respond(req *sip.Request, reply *sipmsg.Message) (err error) {
	did.reply, err = sipmsg.Parse([]byte(toResponse(reply, req).String()))
	return err
}

func send(invite *sipmsg.Message, _ decide.CallState) error {
	req, err := toRequest(invite)
	if err == nil {
		did.invite, err = sipmsg.Parse([]byte(req.String()))
	}
	return err
}

func TestTheParserSplitsRoutes(t *testing.T) {
	msg, err := newParser().ParseSIP([]byte("BYE sip:a@h SIP/2.0\r\nRecord-Route: <sip:a;lr>;x=y, <sip:b;lr>\r\n\r\n"))
	require.NoError(t, err)
	assert.Equal(t, "BYE sip:a@h SIP/2.0\r\nRecord-Route: <sip:a;lr>;x=y\r\nRecord-Route: <sip:b;lr>\r\n\r\n", msg.String())
}

func TestTheHandlerOnSipgo(t *testing.T) {
	throughSipgo := func(msg *sipmsg.Message) (reply, invite *sipmsg.Message, err error) {
		req, err := newParser().ParseSIP([]byte(mcxtest.Text(t, msg)))
		require.NoError(t, err)
		did = deeds{}
		err = handle(req.(*sip.Request))
		return did.reply, did.invite, err
	}
	checkHandler(t, throughSipgo)

	_, _, err := throughSipgo(ann.Alert(mcxtest.ID("fire")).Build(t))
	require.NoError(t, err)
	assert.Equal(t, deeds{passedOn: true}, did)

	store.err = errors.New("down")
	reply, _, err := throughSipgo(ann.PrivateCall(bob.ID).Build(t))
	require.NoError(t, err)
	mcxtest.Replied(t, reply, sipmsg.StatusServiceUnavailable, 0)
}
