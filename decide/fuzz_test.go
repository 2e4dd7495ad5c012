package decide_test

import (
	"cmp"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/gateway"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/wiretest"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

func seedCalls(f *testing.F) {
	f.Helper()
	for _, name := range must(filepath.Glob("../examples/demo/*.sip")) {
		f.Add(must(os.ReadFile(name)))
	}
	for _, name := range []string{"mcptt-calling-user-id", "mcptt-access-token", "MKFC-GKTPs"} {
		info := infoPart("private", disguises(name, dan)...)
		f.Add([]byte(text(f, invite(f, "Contact: <sip:f@h>;isfocus\n", info, listPart(bob), reportPart("r")))))
		f.Add([]byte(text(f, referTo(f, "", entry(bob, "", info)))))
	}
	for _, kind := range []mcpttinfo.SessionType{mcpttinfo.Private, mcpttinfo.FirstToAnswer, mcpttinfo.Chat} {
		for _, hop := range []*xmlsec.Hop{nil, wiretest.Unsigned(1, ann), annHop} {
			f.Add([]byte(text(f, must(secretCall(kind, false).Encode(psi, hop)))))
			f.Add([]byte(text(f, must(secretCall(kind, true).Encode(psi, hop)))))
		}
	}
}

var contentLength = regexp.MustCompile(`(?m)^Content-Length: \d+\r\n`)

// parseLoosely ignores Content-Length, or nearly every mutation would end there.
func parseLoosely(wire []byte) (*sipmsg.Message, error) {
	return sipmsg.Parse(contentLength.ReplaceAll(wire, nil))
}

// sendable returns what the next hop parses. A response, or a request that is
// encrypted, may be past a limit, and then it returns nil.
func sendable(t *testing.T, msg *sipmsg.Message, err error) *sipmsg.Message {
	t.Helper()
	if err == nil {
		msg, err = sipmsg.Parse([]byte(text(t, msg)))
	}
	if err != nil {
		require.ErrorIs(t, err, mcx.ErrTooLarge)
		return nil
	}
	return msg
}

// requireClean checks a request that goes on in clear against the one that came:
// it is within our limits, has no token and no look-alike, and has not grown.
func requireClean(t *testing.T, came *sipmsg.Message, r *decide.Request) {
	t.Helper()
	sent := overWire(t)(r.Encode(xmlsec.Clear()))
	for _, name := range []string{"mcptt-access-token", "mcdata-access-token"} {
		require.Empty(t, naiveTexts(t, sent, name))
	}
	if r.Recipient.Client {
		require.Empty(t, naiveTexts(t, sent, "MKFC-GKTPs"))
	}
	info := cmp.Or(r.Info, new(mcpttinfo.Info))
	for name, value := range map[string]optional.Value[identity.URI]{
		"mcptt-calling-user-id": info.CallingUser, "mcptt-called-party-id": info.CalledParty, "mcptt-calling-group-id": info.CallingGroup,
		"mcptt-request-uri": info.RequestURI, "functional-alias-URI": info.CallingAlias,
	} {
		if value.IsZero() {
			require.Empty(t, naiveTexts(t, sent, name), name)
		} else {
			require.LessOrEqual(t, len(naiveTexts(t, sent, name)), 1, name)
		}
	}
	require.LessOrEqual(t, len(naiveTexts(t, sent, "session-type")), 1)

	size := len(came.Header.Get("Refer-To"))
	for _, p := range must(came.Parts()) {
		size += len(p.Body)
	}
	for _, p := range must(sent.Parts()) {
		require.LessOrEqual(t, len(p.Body), 2*size+2048, p.Type)
	}
}

func FuzzOriginating(f *testing.F) {
	seedCalls(f)
	facts, hop := callerFacts(everyRight...), wiretest.Unsigned(1, ann)
	facts.Profile.CallList = profile.NewList(bob, cat, "sip:dispatch@mc.example")
	f.Fuzz(func(t *testing.T, wire []byte) {
		msg, err := parseLoosely(wire)
		v := decide.OriginatingResult{Verdict: policy.Refusal(err)}
		if err == nil {
			v = originate(msg, hop, facts)
		}
		if reply := v.Reply(msg); reply != nil {
			sendable(t, reply, nil)
		}
		if !v.Allowed {
			require.Equal(t, decide.OriginatingResult{Verdict: v.Verdict}, v, "a refusal sends nothing")
			return
		}
		var state decide.CallState
		require.NoError(t, json.Unmarshal(must(json.Marshal(v.State)), &state))

		requireClean(t, msg, v.Invite)
		out, err := v.Invite.Encode(toFocus)
		out = sendable(t, out, err)
		if out == nil {
			return
		}
		asked := must(decide.ReadCall(msg, hop))
		sent, err := decide.ReadCall(out, atFocus)
		require.NoError(t, err)
		require.Equal(t, ann, must(sent.Info.CallingUser.Get()))
		require.True(t, sent.Info.AccessToken.IsZero())
		require.Equal(t, asked.Group(), sent.Group())
		require.Equal(t, asked.Group() == "", len(sent.Targets) > 0)
		var requested []identity.URI
		for _, target := range asked.Targets {
			requested = append(requested, target.Without("method"))
		}
		for _, target := range sent.Targets {
			require.Contains(t, requested, target)
			require.True(t, facts.Profile.MayCall(target), target)
		}
	})
}

// FuzzOtherRoles gives one message to every other reader and procedure.
func FuzzOtherRoles(f *testing.F) {
	seedCalls(f)
	f.Add(wire("SIP/2.0 200 OK", farHeaders, sdpPart(answer+mikey), infoPart("", emergency), listPart(bob), reportPart("r")))
	f.Add(wire("SIP/2.0 302 Moved", farHeaders, partOf("text/plain", "a note")))
	f.Add(wire("INFO sip:a@b SIP/2.0", "", infoPart("", emergency)))
	f.Add([]byte(text(f, must((&positioning.ConfigurationRequest{Targets: []identity.URI{bob, cat}, Configuration: everyMinute}).Encode(psi, wiretest.Unsigned(1, ann))))))
	var states map[string]decide.CallState
	require.NoError(f, json.Unmarshal(must(os.ReadFile("testdata/call-states-v1.json")), &states))
	hop, facts := wiretest.Unsigned(1, ann), toConfigure

	f.Fuzz(func(t *testing.T, wire []byte) {
		msg, err := parseLoosely(wire)
		if err != nil {
			return
		}
		check := func(v decide.Verdict, requests ...*decide.Request) {
			for _, r := range requests {
				if require.Equal(t, v.Allowed, r != nil); r != nil {
					out, err := r.Encode(toFocus)
					sendable(t, out, err)
				}
			}
		}
		follow := func(p decide.Outcome, _ decide.CallState) {
			if relay(p) != nil {
				out, err := relay(p).Encode(msg, toFocus)
				sendable(t, out, err)
			}
			check(p.Verdict, p.Send...)
		}
		if call, err := decide.ReadInvitation(msg, hop); err == nil {
			v := policy.Invitation(call, calleeFacts())
			check(v.Verdict, v.Send...)
			if v.Verdict.Allowed {
				requireClean(t, msg, v.Send[0])
			}
		}
		if request, err := positioning.ReadConfigurationRequest(msg, hop); err == nil {
			v := positions.Configure(request, facts)
			check(v.Verdict, v.Send...)
		}
		response, _ := decide.ReadResponse(msg, hop) // nil gets a defined result too
		info, _ := decide.ReadInfo(msg, hop)
		for _, state := range states {
			follow(policy.InviteResponse(state, response, decide.ResponseFacts{}))
			follow(policy.Info(info, (&exchange{t, nil, must(json.Marshal(state))}).in("server", unknownFacts())), state)
		}
		if v := (gateway.Policy{}).Exit(msg, gateway.Facts{Partners: map[string]identity.URI{"mc.example": "sip:gw@rail.example"}}); v.Allowed {
			require.Equal(t, msg.Body, v.Message.Body)
			sendable(t, v.Message, nil)
		}
	})
}

// FuzzDispatch gives one message to the dispatcher's services and to the called side of
// every kind of call.
func FuzzDispatch(f *testing.F) {
	seedCalls(f)
	radio, peer := mcxtest.NewRadio("ann"), mcxtest.ControllingPeer()
	for _, d := range []mcxtest.Draft{
		radio.Relayed(mcpttinfo.Transfer, bob, cat).About(bob), radio.Relayed(mcpttinfo.Forward, bob, cat).About(bob), radio.Relayed(mcpttinfo.RemoteGroupCall, bob, fire),
		radio.Listen(bob, mcpttinfo.LocalInit).WithLocation(mcxtest.Report(1, 2)), radio.AskPosition("r", bob, cat), radio.ReportPosition("r", 1, 2),
		peer.Invite(mcpttinfo.Private, ann, bob).WithInfo(func(i *mcpttinfo.Info) { i.AddForwarding(mcpttinfo.OtherForwardings, dan) }),
		peer.Invite(mcpttinfo.Private, ann, bob),
	} {
		f.Add([]byte(text(f, d.Build(f))))
	}
	listener, callee := listenerFacts(), forwardingFacts(bob, cat, profile.ForwardImmediate)
	sender := senderFacts(profile.CallTransfer, profile.CallTransferToAnyUser, profile.ForwardManualInput, profile.RemoteGroupCall)
	sender.Unstored = decide.Unstored{InCallWith: identity.NewSet(bob), RingingFrom: identity.NewSet(bob)}
	waiting := toConfigure // Bob waits for Ann's report
	waiting.Stored, waiting.Sender.SharesLocationWith = procedure.NewMemory(), identity.NewSet(bob)
	waiting.Stored.Apply(positioning.Restore(now, ann, positioning.Position{}, positioning.PositionWait{User: ann, Requester: bob, SentID: "s", Expires: now.Add(time.Second)}).Changes...)

	f.Fuzz(func(t *testing.T, wire []byte) {
		msg, err := parseLoosely(wire)
		if err != nil {
			return
		}
		var sent []*decide.Request
		if m, err := decide.ReadRelayed(msg, nil); err == nil {
			sent = slices.Concat(policy.Relayed(m, sender).Send, policy.DeliverRelayed(m, callee).Send)
		}
		if call, err := decide.ReadCall(msg, nil); err == nil && call.SessionType() == mcpttinfo.AmbientSession {
			sent = append(sent, policy.Call(call, listener).Send...)
			require.False(t, policy.Call(call, senderFacts(everyRight...)).Verdict.Allowed)
		}
		if call, err := decide.ReadInvitation(msg, nil); err == nil {
			sent = append(sent, policy.Invitation(call, callee).Send...)
		}
		if ask, err := positioning.ReadPositionRequest(msg, nil); err == nil {
			sent = append(sent, positions.PositionRequest(ask, toConfigure).Send...)
		}
		if report, err := positioning.ReadPositionReport(msg, nil); err == nil {
			sent = append(sent, positions.PositionReport(report, waiting).Send...)
		}
		for _, r := range sent {
			requireClean(t, msg, r)
		}
	})
}
