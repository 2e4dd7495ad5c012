package memhost_test

import (
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A fileSite is a host on a directory file that has the example server's usual addresses. Its
// radios answer every request with 200.
type fileSite struct {
	t        *testing.T
	host     *memhost.Host
	queue    []memhost.Envelope
	records  []memhost.Record
	toRadios []*sipmsg.Message
	toFocus  []*sipmsg.Message
}

const coreAt = "127.0.0.10:5060"

var usualAddresses = map[memhost.Role]string{memhost.Client: "127.0.0.1:5060", memhost.Server: "127.0.0.1:5062", memhost.Controlling: "127.0.0.1:5064"}

func newFileSite(t *testing.T, path string) *fileSite {
	t.Helper()
	dir, err := directory.Load(path)
	require.NoError(t, err)
	s := &fileSite{t: t}
	s.host = memhost.New(memhost.Config{
		Directory: dir, Addresses: usualAddresses, Cores: []netip.Addr{netip.MustParseAddrPort(coreAt).Addr()},
		Send: func(e memhost.Envelope) { s.queue = append(s.queue, e) }, Observe: func(r memhost.Record) { s.records = append(s.records, r) },
	})
	return s
}

func (s *fileSite) receive(role memhost.Role, from string, msg *sipmsg.Message) {
	s.host.Receive(time.Date(2030, 1, 1, 8, 0, 0, 0, time.UTC), memhost.Envelope{Role: role, Message: msg, Peer: memhost.Peer{Address: from}})
}

// ok returns the 200 to a radio's request, and acknowledges that of an INVITE.
func (s *fileSite) ok(from string, request *sipmsg.Message) *sipmsg.Message {
	s.t.Helper()
	s.records, s.toRadios, s.toFocus = nil, nil, nil
	s.receive(memhost.Client, from, request)
	for ; len(s.queue) > 0; s.queue = s.queue[1:] {
		switch e := s.queue[0]; e.Role {
		case memhost.Server:
			s.toFocus = append(s.toFocus, e.Message)
			s.receive(memhost.Controlling, usualAddresses[e.Role], e.Message)
		case memhost.Controlling:
			s.receive(memhost.Server, usualAddresses[e.Role], e.Message)
		default:
			s.toRadios = append(s.toRadios, e.Message)
			if e.Message.Method != "" && e.Message.Method != sipmsg.ACK {
				s.receive(memhost.Client, e.Peer.Address, mcxtest.NewRadio("any").Respond(e.Message, sipmsg.StatusOK).Build(s.t))
			}
		}
	}
	i := slices.IndexFunc(s.toRadios, func(m *sipmsg.Message) bool { return m.Status >= sipmsg.StatusOK })
	require.NotEqual(s.t, -1, i, request)
	response := s.toRadios[i]
	require.Equal(s.t, sipmsg.StatusOK, response.Status, "%v: %s", request, response.Header.Get("Warning"))
	if request.Method == sipmsg.INVITE {
		s.receive(memhost.Client, from, mcxtest.Draft{Header: request.Header}.Ack(response).Build(s.t))
	}
	return response
}

// invite returns the bodies of the first INVITE among these messages.
func (s *fileSite) invite(among []*sipmsg.Message) procedure.Bodies {
	s.t.Helper()
	i := slices.IndexFunc(among, func(m *sipmsg.Message) bool { return m.Method == sipmsg.INVITE })
	require.NotEqual(s.t, -1, i, "there is no INVITE")
	received, err := decide.Open(among[i], nil)
	require.NoError(s.t, err)
	return received.Bodies
}

func TestTheUsersOfTheDemoCallEachOtherAndTheirGroup(t *testing.T) {
	const path = "../examples/demo/system.json"
	group := mcxtest.ID("fireground")
	for _, users := range [][2]string{{"engine7", "dispatch"}, {"dispatch", "engine7"}} {
		s := newFileSite(t, path)
		var radios [2]mcxtest.Radio
		for i, name := range users {
			radios[i] = mcxtest.NewRadio(name)
			radios[i].Token = "demo-" + name
			s.ok(coreAt, radios[i].LogIn(mcx.MCPTT, answermode.Automatic).Build(t))
			s.ok(coreAt, radios[i].Affiliate(mcx.MCPTT, group).Build(t))
		}
		for _, call := range []mcxtest.Draft{radios[0].PrivateCall(radios[1].ID), radios[0].PrearrangedCall(group)} {
			s.ok(coreAt, call.Build(t))
			assert.Equal(t, radios[1].ID, value(s.invite(s.toRadios).Info.RequestURI))
		}
	}
}

func TestAnEmptyClientIDIsAbsent(t *testing.T) {
	w := onDuty(t, layout{})
	var forwarded []string
	w.tamper = func(p *packet) bool {
		if p.to == controllingAt && strings.HasPrefix(string(p.wire), "INVITE") {
			forwarded = append(forwarded, string(p.wire))
		}
		return true
	}
	for _, call := range []mcxtest.Draft{w.ann.PrearrangedCall(fire), w.ann.ChatCall(lobby)} {
		w.ann.ok(call.WithInfo(func(i *mcpttinfo.Info) { i.ClientID = optional.Of("") }))
	}
	require.Len(t, forwarded, 2)
	assert.NotContains(t, forwarded[0], "client-id")
	assert.Contains(t, forwarded[1], w.ann.ClientID, "this one affiliates")
}

func TestSamplesOfTheMCOPClient(t *testing.T) {
	s := newFileSite(t, filepath.Join(testenv.Path(t, "MCX_SAMPLES"), "mcop/site/system.json"))
	sample := func(name string) *sipmsg.Message {
		msg, err := sipmsg.Parse(testenv.Sample(t, "mcop/"+name))
		require.NoError(t, err)
		return msg
	}
	alerts := func() bool {
		return slices.ContainsFunc(s.records, func(r memhost.Record) bool {
			return slices.ContainsFunc(r.Outcome.Notes, func(n procedure.Note) bool { return n.Kind == "alert" })
		})
	}
	s.ok("127.0.0.21:5070", sample("register.sip"))
	logIn := sample("publish-log-in.sip")
	for _, msg := range []*sipmsg.Message{logIn, sample("publish-profile-index.sip"), sample("subscribe-affiliation.sip")} {
		s.ok(coreAt, msg)
	}

	chat := sample("invite-group-empty-client-id.sip") // a call that affiliates gets the client ID of the log-in
	chat.Header.Set("Via", chat.Header.Get("Via")+"chat")
	chat.Header.Set("Call-ID", "chat")
	chat.Body = []byte(strings.NewReplacer(">prearranged<", ">chat<", "sip:fire@", "sip:chat@").Replace(string(chat.Body)))
	s.ok(coreAt, chat)
	parts, err := logIn.Parts()
	require.NoError(t, err)
	info, err := mcpttinfo.Find(parts, mcx.MCPTT)
	require.NoError(t, err)
	assert.Equal(t, value(info.ClientID), value(s.invite(s.toFocus).Info.ClientID))
	s.ok(coreAt, sample("publish-affiliation.sip"))

	parts, err = sample("publish-profile-index.sip").Parts()
	require.NoError(t, err)
	settings, err := answermode.ParseSettings(parts[1].Body)
	require.NoError(t, err)
	assert.Equal(t, optional.Of[uint8](0), settings.Entities[0].ProfileIndex)

	call := s.ok(coreAt, sample("invite-private.sip"))
	bob := mcxtest.NewRadio("bob")
	assert.Equal(t, bob.ID, value(s.invite(s.toRadios).Info.CalledParty))
	assert.False(t, alerts())

	hold := sample("reinvite-hold.sip") // which is of another call
	for _, name := range []string{"From", "To", "Call-ID"} {
		hold.Header.Set(name, call.Header.Get(name))
	}
	held := s.ok(coreAt, hold)
	assert.Equal(t, decide.ForSessionChange, s.records[0].Procedure)
	assert.Equal(t, "2528 0 sendonly", flows(s.invite(s.toRadios).SDP))
	assert.Equal(t, "40000 recvonly", flows(string(held.Body)))
	assert.False(t, alerts())

	bob.ClientID = "sip:bob@mc.example"
	s.ok(coreAt, bob.Affiliate(mcx.MCPTT, fire).Build(t))
	s.ok(coreAt, sample("invite-group-empty-client-id.sip"))
	assert.Zero(t, s.invite(s.toFocus).Info.ClientID, "an empty one does not go on")
}
