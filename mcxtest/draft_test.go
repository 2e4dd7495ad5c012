package mcxtest_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

func TestEveryCallIsAllowedAsItIs(t *testing.T) {
	bob, cat, fire := mcxtest.ID("bob"), mcxtest.ID("cat"), mcxtest.ID("fire")
	for _, ann := range []mcxtest.Radio{mcxtest.NewRadio("ann"), mcxtest.NewRadio("ann").Protected()} {
		facts := ann.OriginatingFacts(profile.PrivateCall, profile.FirstToAnswerCall, profile.ManualCommencement,
			profile.ImminentPerilCall, profile.LocationWhenTalking)
		for session, invite := range map[mcpttinfo.SessionType]mcxtest.Draft{
			mcpttinfo.Private:       ann.PrivateCall(bob).With("Answer-Mode", "Manual"),
			mcpttinfo.FirstToAnswer: ann.FirstToAnswerCall(bob, cat),
			mcpttinfo.Prearranged:   ann.PrearrangedCall(fire).ImminentPeril(),
			mcpttinfo.Chat:          ann.ChatCall(fire),
		} {
			invite = invite.WithSDP(mcxtest.TalkingOffer).WithLocation(mcxtest.Report(52.5, 13.4))
			for _, draft := range []mcxtest.Draft{invite, invite.ByRefer(mcxtest.ID("session"))} {
				msg := draft.Build(t)
				call, err := decide.ReadCall(msg, ann.Hop)
				require.NoError(t, err)
				v := decide.Policy{}.Originating(call, facts)
				mcxtest.Allowed(t, v.Verdict)
				assert.Equal(t, session, call.SessionType())
				assert.Equal(t, session == mcpttinfo.Prearranged, v.PriorityCall)
				assert.Equal(t, invite.Header.Get("Answer-Mode"), v.Invite.Header.Get("Answer-Mode"))
				assert.NotNil(t, v.Invite.Location)
				assert.Equal(t, []identity.URI{ann.PublicID}, msg.AssertedIdentities())
				assert.True(t, strings.HasSuffix(msg.Header.Get("CSeq"), " "+string(msg.Method)))
				assert.Equal(t, ann.Hop == nil, strings.Contains(string(msg.Body), "@mc.example"))
			}
		}
	}
}

func TestAPeerWritesForTheServersHop(t *testing.T) {
	peer := mcxtest.ControllingPeer().Protected()
	invite := peer.Invite(mcpttinfo.Private, mcxtest.ID("ann"), mcxtest.ID("bob")).Build(t)
	assert.Contains(t, invite.Header.Get("Contact"), ";isfocus")
	_, err := decide.ReadInvitation(invite, peer.ServerHop)
	require.NoError(t, err)
	_, err = decide.ReadInvitation(invite, peer.Hop)
	require.ErrorIs(t, err, xmlsec.ErrSignature)

	invite = mcxtest.ParticipatingPeer().Invite(mcpttinfo.Private, mcxtest.ID("ann"), "").Build(t)
	assert.NotContains(t, mcxtest.Text(t, invite), "isfocus")
	assert.NotContains(t, mcxtest.Text(t, invite), "mcptt-request-uri")
}

func TestLocationRequestsAreRead(t *testing.T) {
	bob := mcxtest.ID("bob")
	for _, draft := range []mcxtest.Draft{
		mcxtest.NewRadio("ann").ConfigureLocation(bob), mcxtest.ParticipatingPeer().ConfigureLocation(mcxtest.ID("ann"), bob),
	} {
		request, err := positioning.ReadConfigurationRequest(draft.Build(t), nil)
		require.NoError(t, err)
		assert.Equal(t, []identity.URI{bob}, request.Targets)
	}
}

func TestADraftDoesNotChangeWithItsCopies(t *testing.T) {
	base := mcxtest.NewRadio("ann").PrivateCall(mcxtest.ID("bob")).Add("Subject", "one").WithPart("text/plain", "one")
	before := mcxtest.Text(t, base.Build(t))
	first := base.Add("Subject", "first").WithPart("text/plain", "first")
	base.Add("Subject", "second").WithPart("text/plain", "second")
	base.Emergency().With("Via", "other").Without("From").WithInfo(nil).InDialog().WithoutInfo()
	assert.Equal(t, before, mcxtest.Text(t, base.Build(t)))
	assert.Equal(t, []string{"one", "first"}, slices.Collect(first.Header.Values("Subject")))
	assert.NotContains(t, mcxtest.Text(t, first.Build(t)), "second")
}

func TestADocumentIsEncryptedForTheHop(t *testing.T) {
	draft := mcxtest.NewRadio("ann").Protected().Request(sipmsg.MESSAGE).
		WithDocument(sipmsg.TypeResourceLists, resourcelists.New(mcxtest.ID("bob")))
	body := string(draft.Build(t).Body)
	assert.Contains(t, body, "<entry ")
	assert.NotContains(t, body, "bob@")
}

func TestBothSidesOfADialog(t *testing.T) {
	ann, peer := mcxtest.NewRadio("ann"), mcxtest.ControllingPeer()
	ann.PublicID = "sip:ann@127.0.0.1:5071;transport=tcp"
	draft := ann.PrivateCall(mcxtest.ID("bob"))
	invite := draft.Build(t)
	ok := peer.Respond(invite, sipmsg.StatusOK).Build(t)
	assert.Contains(t, invite.Header.Get("Via"), "SIP/2.0/TCP 127.0.0.1:5071;branch=z9hG4bK")
	assert.Equal(t, mcxtest.Answer, string(ok.Body))

	ack, bye := draft.Ack(ok).Build(t), peer.Request(sipmsg.BYE).Within(invite).Build(t)
	assert.Equal(t, peer.Session, ack.RequestURI)
	assert.Equal(t, ann.PublicID, bye.RequestURI)
	assert.Equal(t, ack.Header.Get("To"), bye.Header.Get("From"))
	assert.Equal(t, ack.Header.Get("From"), bye.Header.Get("To"))
	assert.Equal(t, ack.Header.Get("Call-ID"), bye.Header.Get("Call-ID"))
	assert.NotEqual(t, invite.Header.Get("Via"), ack.Header.Get("Via"))

	refusal := peer.Respond(invite, sipmsg.StatusNotFound).WithWarning(warning.UserUnknown).Build(t)
	mcxtest.Replied(t, refusal, sipmsg.StatusNotFound, warning.UserUnknown)
	for _, msg := range []*sipmsg.Message{draft.Ack(refusal).Build(t), draft.Cancel().Build(t)} {
		assert.Equal(t, invite.Header.Get("Via"), msg.Header.Get("Via"))
		assert.Equal(t, strings.Replace(invite.Header.Get("CSeq"), "INVITE", string(msg.Method), 1), msg.Header.Get("CSeq"))
		assert.Equal(t, msg.Method == sipmsg.ACK, msg.InDialog())
	}
}

func TestTheReadyProfileGrantsItsRights(t *testing.T) {
	p, err := profile.Parse(mcxtest.ProfileDocument(profile.PrivateCall))
	require.NoError(t, err)
	assert.Equal(t, profile.Grant(profile.PrivateCall), p.Rights)
}
