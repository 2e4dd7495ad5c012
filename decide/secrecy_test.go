package decide_test

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// sendsNothingRead are the methods of Policy that make no body from a message.
var sendsNothingRead = []string{"Leave", "Refusal", "Refuse", "ReInviteResponse", "Release", "Shed"}

// An encoder writes one message that a decision has made.
type encoder func(*xmlsec.Hop) (*sipmsg.Message, error)

func encoders(requests ...*decide.Request) (all []encoder) {
	for _, r := range requests {
		all = append(all, r.Encode)
	}
	return all
}

// TestWhatCameEncryptedNeverLeavesInClear fails for a new method of Policy until that has a row.
func TestWhatCameEncryptedNeverLeavesInClear(t *testing.T) {
	radio, peer := mcxtest.NewRadio("ann").Protected(), mcxtest.ControllingPeer().Protected()
	hop, facts, fromAnn := radio.Hop, radio.OriginatingFacts(everyRight...), listenerFacts()
	fromAnn.Profile.Rights[profile.RequestCallBack] = true
	call := func(d mcxtest.Draft) *decide.Call { return must(decide.ReadCall(d.Build(t), hop)) }
	invite := radio.PrivateCall(bob).Build(t)
	started := policy.Originating(must(decide.ReadCall(invite, hop)), facts)
	answer := must(decide.ReadResponse(peer.Respond(invite, sipmsg.StatusOK).CalledBy(bob).Build(t), peer.ServerHop))
	e := &exchange{T: t}
	answered := e.keep(policy.InviteResponse(started.State, answer, decide.ResponseFacts{}))
	change := must(decide.ReadReInvite(radio.Invite("").Emergency().InDialog().Build(t), hop))
	alert := must(decide.ReadAlert(radio.Alert(bob).Build(t), hop))
	relayed := must(decide.ReadRelayed(radio.Relayed(mcpttinfo.CallBack, bob, "").About(bob).Build(t), hop))
	bye := must(decide.ReadBye(radio.ServiceRequest(sipmsg.BYE, mcx.MCPTT).CalledBy(bob).Build(t), hop))

	s := wanderer(t, true)
	ring := func(name string, d mcxtest.Draft) decide.Outcome {
		incoming := must(decide.ReadInvitation(d.Build(t), peer.ServerHop))
		return s.in(procedure.DialogID(name), name, func(f decide.Facts) decide.Outcome { return policy.Invitation(incoming, f) })
	}
	invited := ring("a", peer.Invite(mcpttinfo.Prearranged, ann, bob).Emergency())
	ring("b", peer.Invite(mcpttinfo.Private, ann, bob))

	made := map[string][]encoder{
		"Originating":    encoders(started.Invite),
		"Call":           encoders(policy.Call(call(radio.PrearrangedCall(fire)), fromAnn).Send[0], policy.Call(call(radio.Listen(bob, mcpttinfo.RemoteInit)), fromAnn).Send[0]),
		"Invitation":     encoders(invited.Send...),
		"Event":          encoders(s.respond("a/0", 200).Send[0], s.wait(time.Minute).Send[2]), // a stored notice, and a forwarding
		"InviteResponse": {func(hop *xmlsec.Hop) (*sipmsg.Message, error) { return answered.Response.Encode(invite, hop) }},
		"Info":           encoders(policy.Info(&mcpttinfo.Info{CallingUser: optional.Of(bob)}, e.in("server", fromAnn)).Send...),
		"ReInvite":       encoders(policy.ReInvite(change, e.in("client", fromAnn)).Send[0], policy.ReInvite(change, e.in("server", fromAnn)).Send[0]),
		"Bye":            encoders(policy.Bye(bye, e.in("server", fromAnn)).Send...),
		"Alert":          encoders(policy.Alert(alert, fromAnn).Send...),
		"DeliverAlert":   encoders(policy.DeliverAlert(alert, calleeFacts()).Send...),
		"Relayed":        encoders(policy.Relayed(relayed, fromAnn).Send...),
		"DeliverRelayed": encoders(policy.DeliverRelayed(relayed, calleeFacts()).Send...),
	}
	methods := reflect.TypeFor[decide.Policy]()
	for i := range methods.NumMethod() {
		name := methods.Method(i).Name
		if slices.Contains(sendsNothingRead, name) {
			continue
		}
		assert.NotEmpty(t, made[name], "%s has no row, or sends nothing", name)
		for _, encode := range made[name] {
			_, err := encode(nil)
			assert.Error(t, err, "%s goes on in clear", name)
			msg, err := encode(hop)
			if assert.NoError(t, err, name) {
				_, body, _ := strings.Cut(text(t, msg), "\r\n\r\n")
				assert.NotRegexp(t, "(ann|bob|cat|fire)@mc", body, name)
			}
		}
	}
}

// A rewritable is what a reader returns and a client can write.
type rewritable interface {
	Encode(identity.URI, *xmlsec.Hop) (*sipmsg.Message, error)
	Source() decide.Source
}

func TestARequestThatCameEncryptedIsNotWrittenAgainInClear(t *testing.T) {
	radio, session := mcxtest.NewRadio("ann").Protected(), mcxtest.ID("session")
	hop := radio.Hop
	leave := must((&decide.Leave{Call: focus}).Encode(session, hop))
	for name, r := range map[string]rewritable{
		"a call":             must(decide.ReadCall(radio.PrivateCall(bob).Build(t), hop)),
		"a call by REFER":    must(decide.ReadCall(radio.PrivateCall(bob).ByRefer(session).Build(t), hop)),
		"leaving":            must(decide.ReadLeave(leave, hop)),
		"a priority change":  must(decide.ReadReInvite(radio.Invite("").Emergency().InDialog().Build(t), hop)),
		"an alert":           must(decide.ReadAlert(radio.Alert(bob).Build(t), hop)),
		"a call-back":        must(decide.ReadRelayed(radio.Relayed(mcpttinfo.CallBack, bob, "").About(bob).Build(t), hop)),
		"a configuration":    must(positioning.ReadConfigurationRequest(radio.ConfigureLocation(bob).Build(t), hop)),
		"a position request": must(positioning.ReadPositionRequest(radio.AskPosition("1", bob).Build(t), hop)),
		"a position report":  must(positioning.ReadPositionReport(radio.ReportPosition("1", 1, 2).Build(t), hop)),
	} {
		assert.Equal(t, procedure.SourceOf(hop), r.Source(), name)
		_, err := r.Encode(session, nil)
		assert.ErrorIs(t, err, xmlsec.ErrExposed, name)
		for _, stated := range []*xmlsec.Hop{hop, xmlsec.Clear()} {
			_, err = r.Encode(session, stated)
			assert.NoError(t, err, name)
		}
	}
}

func TestOpenVerifies(t *testing.T) {
	radio := mcxtest.NewRadio("ann").Protected()
	msg := radio.PrivateCall(bob).WithLocation(mcxtest.Report(1, 2)).Build(t)
	received, err := decide.Open(msg, radio.Hop)
	require.NoError(t, err)
	assert.Equal(t, []identity.URI{bob}, received.Targets)
	client, _ := received.Info.ClientID.Get()
	assert.Equal(t, string(radio.ClientID), client)
	assert.NotNil(t, received.Location.Report)

	parts := slices.DeleteFunc(must(msg.Parts()), func(p sipmsg.Part) bool { return p.Type == sipmsg.TypeSignatures })
	require.NoError(t, msg.SetParts(parts...))
	for name, c := range map[string]struct {
		msg  *sipmsg.Message
		hop  *xmlsec.Hop
		want string
	}{
		"no signature": {msg, radio.Hop, "403/139"},
		"no key":       {msg, nil, "403/140"},
		"no message":   {nil, nil, "400"},
		"a response":   {radio.Respond(msg, sipmsg.StatusOK).Build(t), nil, "501"},
	} {
		_, err := decide.Open(c.msg, c.hop)
		assert.Equal(t, c.want, outcome(policy.Refusal(err)), name)
	}
}

func TestSourceSurvivesStorage(t *testing.T) {
	for hop, stored := range map[*xmlsec.Hop]string{nil: "false", mcxtest.NewRadio("ann").Protected().Hop: "true"} {
		assert.Equal(t, stored, string(must(json.Marshal(procedure.SourceOf(hop)))))
		var source decide.Source
		require.NoError(t, json.Unmarshal([]byte(stored), &source))
		assert.Equal(t, procedure.SourceOf(hop), source.And(decide.Source{}))
	}
	assert.ErrorIs(t, json.Unmarshal([]byte("1"), new(decide.Source)), mcx.ErrMalformed)
}
