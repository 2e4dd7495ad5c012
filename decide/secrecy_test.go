//go:build keyed

package decide_test

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"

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

// sendsNothingRead are the methods of Policy that make no message from a message.
var sendsNothingRead = []string{"AcceptsOffer", "ApplyConfiguration", "CheckRequire", "ConfigureClient", "Refusal", "Refuse", "ReInviteResponse", "Shed"}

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
	hop, me, other := radio.Hop, radio.Binding(), decide.Binding{ID: bob, PublicID: bobRadio}
	facts := radio.OriginatingFacts(append(everyRight, profile.RemoteAmbientListening, profile.RequestCallBack)...)
	call := func(d mcxtest.Draft) *decide.Call { return must(decide.ReadCall(d.Build(t), hop)) }
	toBob := func(kind mcpttinfo.SessionType) *decide.IncomingCall {
		return must(decide.ReadInvitation(peer.Invite(kind, ann, bob).Build(t), peer.ServerHop))
	}
	invite := radio.PrivateCall(bob).Build(t)
	started := policy.Originating(must(decide.ReadCall(invite, hop)), facts)
	answer := must(decide.ReadResponse(peer.Respond(invite, sipmsg.StatusOK).CalledBy(bob).Build(t), peer.ServerHop))
	answered := policy.InviteResponse(started.State, answer, decide.ResponseFacts{})
	change := must(decide.ReadPriorityChange(radio.Invite("").Emergency().InDialog().Build(t), hop))
	alert := must(decide.ReadAlert(radio.Alert(bob).Build(t), hop))
	relayed := must(decide.ReadRelayed(radio.Relayed(mcpttinfo.CallBack, bob, "").About(bob).Build(t), hop))
	forwarding := forwardingFacts(bob, cat, profile.ForwardNoAnswer)
	info := func(pass func(decide.CallState, *mcpttinfo.Info) decide.Progress) []encoder {
		return encoders(action[decide.SendInfo](t, pass(answered.State, &mcpttinfo.Info{CallingUser: optional.Of(bob)})).Request)
	}
	reply := func(r *decide.Response) []encoder {
		return []encoder{func(hop *xmlsec.Hop) (*sipmsg.Message, error) { return r.Encode(invite, hop) }}
	}
	bye := must(decide.ReadBye(radio.ServiceRequest(sipmsg.BYE, mcx.MCPTT).CalledBy(bob).Build(t), hop))

	made := map[string][]encoder{
		"Originating":            encoders(started.Invite),
		"Rejoin":                 encoders(policy.Rejoin(call(radio.PrearrangedCall(fire)), decide.RejoinFacts{OriginatingFacts: facts, SessionIdentity: focus, Group: fire}).Invite),
		"AmbientListening":       encoders(policy.AmbientListening(must(decide.ReadCall(radio.Listen(bob, mcpttinfo.RemoteInit).Build(t), hop)), facts).Invite),
		"Invitation":             encoders(policy.Invitation(toBob(mcpttinfo.Prearranged), calleeFacts()).Send...),
		"NoAnswer":               encoders(policy.NoAnswer(policy.Invitation(toBob(mcpttinfo.Private), forwarding).State, forwarding).Send[1:]...),
		"InviteResponse":         reply(action[decide.Relay](t, answered).Response),
		"PassBack":               reply(policy.PassBack(answer, decide.Recipient{ID: ann}).Response),
		"RelayInfo":              info(policy.RelayInfo),
		"PriorityChange":         encoders(policy.PriorityChange(answered.State, change, decide.PriorityChangeFacts{Sender: me, Controlling: focus}).Send...),
		"IncomingPriorityChange": encoders(policy.IncomingPriorityChange(answered.State, change).Send...),
		"Bye":                    encoders(policy.Bye(answered.State, bye, decide.ByeFacts{}).Send...),
		"Alert":                  encoders(policy.Alert(alert, decide.AlertFacts{Sender: me, Controlling: focus}).Send...),
		"DeliverAlert":           encoders(policy.DeliverAlert(alert, decide.DeliveryFacts{Recipient: other}).Send...),
		"Relayed":                encoders(policy.Relayed(relayed, decide.RelayedFacts{Sender: me, Profile: facts.Profile, Controlling: focus}).Send...),
		"DeliverRelayed":         encoders(policy.DeliverRelayed(relayed, decide.DeliveryFacts{Recipient: other}).Send...),
	}
	// A gateway passes ciphertext on unread, and the BYE for a REFER has no body.
	exempt := append([]string{"GatewayEntry", "GatewayExit", "Leave"}, sendsNothingRead...)
	methods := reflect.TypeFor[decide.Policy]()
	for i := range methods.NumMethod() {
		name := methods.Method(i).Name
		if slices.Contains(exempt, name) {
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
		"a priority change":  must(decide.ReadPriorityChange(radio.Invite("").Emergency().InDialog().Build(t), hop)),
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
