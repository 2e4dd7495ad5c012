package decide_test

import (
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

const (
	ann, annRadio identity.URI = "sip:ann@mc.example", "sip:radio1@ims.example"
	bob, bobRadio identity.URI = "sip:bob@mc.example", "sip:radio2@ims.example"
	cat, dan      identity.URI = "sip:cat@mc.example", "sip:dan@mc.example"
	fire, rescue  identity.URI = "sip:fire@mc.example", "sip:rescue@mc.example"
	driver, guard identity.URI = "sip:driver@alias.example", "sip:guard@alias.example"
	psi, focus    identity.URI = "sip:pf@mc.example", "sip:focus@mc.example"
)

var (
	now    = time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)
	policy = decide.Policy{PSI: psi}
	yes    = optional.Of(true)
)

// callerFacts are those of ann, who has these rights.
func callerFacts(rights ...profile.Right) decide.OriginatingFacts {
	return decide.OriginatingFacts{
		Now: now, Caller: decide.Binding{ID: ann, PublicID: annRadio}, Controlling: focus,
		Profile: &profile.Profile{Rights: profile.Grant(rights...)},
		Session: decide.Session{SDP: offer("session", false)},
	}
}

// unknownFacts are those of an unknown user, at a host whose store is empty.
func unknownFacts() decide.Facts {
	return decide.Facts{HostFacts: procedure.HostFacts{Now: now, Seed: "call", Dialog: "dialog", Stored: procedure.NewMemory()}}
}

// senderFacts are callerFacts for a host with a store.
func senderFacts(rights ...profile.Right) decide.Facts {
	facts, caller := unknownFacts(), callerFacts(rights...)
	facts.Sender.Binding, facts.Profile, facts.Controlling, facts.Unstored.Session = caller.Caller, caller.Profile, focus, caller.Session
	return facts
}

// calleeFacts are those of bob.
func calleeFacts() decide.Facts {
	facts := unknownFacts()
	facts.Clients = []decide.Client{{Binding: decide.Binding{ID: bob, PublicID: bobRadio}, ClientID: "radio", AnswerMode: answermode.Manual}}
	facts.Profile = &profile.Profile{Rights: profile.Grant(profile.PrivateCallParticipation)}
	return facts
}

func withPermits(facts decide.Facts, permits ...decide.Permit) decide.Facts {
	for _, permit := range permits {
		facts.Stored.Apply(permit.Restore(now.Add(-time.Second)).Changes...)
	}
	return facts
}

var everyRight = []profile.Right{
	profile.PrivateCall, profile.FirstToAnswerCall, profile.AutomaticCommencement, profile.ManualCommencement,
	profile.ForceAutoAnswer, profile.EmergencyPrivateCall, profile.EmergencyGroupCall, profile.ImminentPerilCall,
	profile.LocationWhenTalking, profile.PrivateCallParticipation,
}

var (
	emergency = element("emergency-ind", true)
	toAliases = element("call-to-functional-alias-ind", true)
)

func referTo(tb testing.TB, headers string, entries ...identity.URI) *sipmsg.Message {
	tb.Helper()
	return request(tb, sipmsg.REFER, "Refer-To: <cid:list@radio>\n"+headers, listPart(entries...))
}

// entry returns a REFER's target. The headers are escaped, each ending in "&".
func entry(target identity.URI, headers string, parts ...part) identity.URI {
	contentType, body := multipart(parts...)
	escape := func(s string) string { return strings.ReplaceAll(url.QueryEscape(s), "+", "%20") }
	return target + identity.URI("?"+headers+"Content-Type="+escape(contentType)+"&body="+escape(body))
}

func readCall(tb testing.TB, msg *sipmsg.Message) *decide.Call {
	tb.Helper()
	call, err := decide.ReadCall(msg, nil)
	require.NoError(tb, err)
	return call
}

// allow decides a call that must be allowed.
func allow(tb testing.TB, msg *sipmsg.Message, facts decide.OriginatingFacts) decide.OriginatingResult {
	tb.Helper()
	v := policy.Originating(readCall(tb, msg), facts)
	require.True(tb, v.Allowed, "%v", v)
	return v
}

// originate is the whole of a host's work, but for encoding.
func originate(msg *sipmsg.Message, hop *xmlsec.Hop, facts decide.OriginatingFacts) decide.OriginatingResult {
	call, err := decide.ReadCall(msg, hop)
	if err != nil {
		return decide.OriginatingResult{Verdict: policy.Refusal(err)}
	}
	return policy.Originating(call, facts)
}

// The tests of secrecy and of input cover the participating function's location procedures too.
var (
	positions   = positioning.Policy{Policy: procedure.Policy(policy)}
	everyMinute = &location.Configuration{Scope: location.Full, Triggers: []location.Trigger{{Kind: location.Periodic, Period: time.Minute}}}
	toConfigure = positioning.Facts{
		HostFacts: procedure.HostFacts{Now: now, Seed: "one", Stored: procedure.NewMemory()}, Permitted: true,
		Sender: positioning.User{Binding: decide.Binding{ID: ann, PublicID: annRadio}},
		Users: []positioning.User{
			{Binding: decide.Binding{ID: bob, PublicID: bobRadio}, SharesLocationWith: identity.NewSet(ann)},
			{Binding: decide.Binding{ID: cat}, ServedBy: "sip:pf2@mc.example"},
		},
	}
)
