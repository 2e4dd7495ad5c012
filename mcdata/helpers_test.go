package mcdata_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/hosttest"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/serviceconfig"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

const (
	ann, bob, cat, eve identity.URI = "sip:ann@mc.example", "sip:bob@mc.example", "sip:cat@mc.example", "sip:eve@mc.example"
	fire, chief        identity.URI = "sip:fire@mc.example", "sip:chief@mc.example"

	// Ann's participating function, the controlling function, and that of everyone else.
	near, centre, far identity.URI = "sip:near@mc.example", "sip:cf@mc.example", "sip:far@mc.example"

	plan = "https://files.example/plan"
)

var start = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

func publicID(user identity.URI) identity.URI {
	return identity.URI(strings.Replace(string(user), "@mc.", "@ims.", 1))
}

func binding(user identity.URI) procedure.Binding {
	return procedure.Binding{ID: user, PublicID: publicID(user)}
}

func functionOf(user identity.URI) identity.URI {
	if user == ann {
		return near
	}
	return far
}

func text(words string) []datamsg.Payload { return []datamsg.Payload{datamsg.Text(words)} }

// notes returns one attribute of each note of a kind.
func notes(out procedure.Outcome, kind procedure.NoteKind, key string) (values []string) {
	for _, note := range out.Notes {
		for _, attr := range note.Attrs {
			if note.Kind == kind && attr.Key == key {
				values = append(values, attr.Value.String())
			}
		}
	}
	return values
}

// refused also checks that a refusal changes nothing. The warning is MCData's of that number.
func refused(tb testing.TB, out procedure.Outcome, status sipmsg.Status, number int) {
	tb.Helper()
	var code warning.Code
	if number != 0 {
		code = warning.Lookup(mcx.MCData, number)
	}
	mcxtest.Refused(tb, out.Verdict, status, code)
	assert.Equal(tb, procedure.Outcome{Verdict: out.Verdict}, out)
}

// overWire adds what a SIP stack and the SIP core would, and returns what the recipient parses.
func overWire(tb testing.TB, msg *sipmsg.Message, from identity.URI) *sipmsg.Message {
	tb.Helper()
	msg.Header = append(slices.Clone(msg.Header), sipmsg.Header{
		{Name: "Via", Value: "SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK-1"}, {Name: "From", Value: "<" + string(from) + ">;tag=1"},
		{Name: "To", Value: "<" + string(msg.RequestURI) + ">"}, {Name: "Call-ID", Value: "1"}, {Name: "CSeq", Value: "1 MESSAGE"},
	}...)
	if msg.Header.Get("P-Asserted-Identity") == "" {
		msg.Header.Add("P-Asserted-Identity", "<"+string(from)+">")
	}
	return mcxtest.OverWire(tb, msg)
}

func binaryParts(tb testing.TB, msg *sipmsg.Message) (bodies [][]byte) {
	tb.Helper()
	parts, err := msg.Parts()
	require.NoError(tb, err)
	for _, p := range parts {
		if !p.Type.IsXML() {
			bodies = append(bodies, p.Body)
		}
	}
	return bodies
}

// A system has the three functions, with facts that allow a message from ann to bob, or to
// the group of ann, bob and cat. A test changes the fact that it is about.
type system struct {
	testing.TB
	protected bool
	service   serviceconfig.MCData

	host *hosttest.Host // over JSON bytes

	sending, receiving mcdata.Facts
	control            mcdata.ControllingFacts
	maxSent            int
}

func dataGroup(users ...identity.URI) *group.Document {
	members := make([]group.Member, len(users))
	for i, user := range users {
		members[i] = group.Member{ID: user, DataID: user}
	}
	return &group.Document{
		ID: fire, Members: group.NewMembers(members...), Services: group.ShortData | group.Files, Rules: group.NewRules(group.Rule{Allow: group.TransmitData}),
	}
}

func newSystem(tb testing.TB) *system {
	tb.Helper()
	s := &system{
		TB: tb, host: hosttest.New(tb, start),
		sending:   mcdata.Facts{Controlling: centre, Profile: &profile.Data{Rights: profile.Grant(profile.TransmitData)}},
		receiving: mcdata.Facts{Controlling: centre},
		control:   mcdata.ControllingFacts{Functions: map[identity.Key]identity.URI{ann.Key(): near, bob.Key(): far, cat.Key(): far, chief.Key(): far}},
	}
	s.host.Bytes = true
	s.gather(ann, bob, cat)
	return s
}

// gather makes these users the group's members, and affiliates them.
func (s *system) gather(users ...identity.URI) {
	s.control.Group = dataGroup(users...)
	for _, user := range users {
		s.affiliate(user, functionOf(user), "urn:radio:1")
	}
}

func (s *system) affiliate(user, function identity.URI, clients ...pidf.ClientID) {
	member := registration.Membership{Service: mcx.MCData, Group: fire, User: user, Function: function, Clients: clients}
	s.host.Apply(procedure.Outcome{Changes: registration.Policy{}.Restore(member, procedure.HostFacts{Stored: s.host.Stored}).Changes})
}

// kept returns how many values package mcdata has stored whose kind ends so, and their bytes.
func (s *system) kept(suffix string) (count, size int) {
	for key, value := range s.host.Stored.All() {
		if kind := string(key.Kind); strings.HasPrefix(kind, "mcdata") && strings.HasSuffix(kind, suffix) {
			count, size = count+1, size+len(must(value.MarshalJSON()))
		}
	}
	return count, size
}

func (s *system) count(suffix string) int {
	count, _ := s.kept(suffix)
	return count
}

// do carries a decision out, with its events. No note may put a message's text into a log.
func (s *system) do(overloaded bool, decide func(procedure.HostFacts) procedure.Outcome) procedure.Outcome {
	out := s.host.Do(func(f procedure.HostFacts) procedure.Outcome {
		f.Overloaded = overloaded
		return decide(f)
	})
	assert.NotContains(s, fmt.Sprint(out.Notes), "hello")
	for _, event := range out.Events {
		s.event(event)
	}
	return out
}

func (s *system) event(event procedure.Event) procedure.Outcome {
	return s.do(false, func(f procedure.HostFacts) procedure.Outcome {
		if event.Key.Kind.Area() == "mcdata-controlling" {
			return s.at(centre).ControllingEvent(event, mcdata.ControllingFacts{HostFacts: f, Functions: s.control.Functions})
		}
		user, _, _ := mcdata.FindRecipient(f.Stored, event.Key)
		facts := s.receiving
		facts.HostFacts, facts.User = f, cmp.Or(facts.User, binding(user))
		return s.at(far).Event(event, facts)
	})
}

func (s *system) respond(to *procedure.Request, status sipmsg.Status) procedure.Outcome {
	return s.event(procedure.Event{Key: to.Key, Name: procedure.Responded, Response: &procedure.Response{Status: status}})
}

// wait returns what the timers send and note meanwhile. Each expiry comes twice, and must do nothing the second time.
func (s *system) wait(d time.Duration) procedure.Outcome {
	all := procedure.Outcome{Verdict: procedure.Verdict{Allowed: true}}
	s.host.Wait(d, func(expired procedure.Event) {
		out, again := s.event(expired), s.event(expired)
		all.Send, all.Notes = append(all.Send, out.Send...), append(all.Notes, out.Notes...)
		assert.Equal(s, procedure.Outcome{Verdict: again.Verdict}, again)
	})
	return all
}

func (s *system) at(psi identity.URI) mcdata.Policy {
	return mcdata.Policy{Policy: procedure.Policy{PSI: psi}, Service: s.service, MaxSent: s.maxSent}
}

// hop returns that between a user and its function, or between a function and the controlling
// one. Each has a key of its own.
func (s *system) hop(outer identity.URI) *xmlsec.Hop {
	if !s.protected {
		return nil
	}
	hop, err := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{mcxtest.Key(string(outer))}, ReadAs: outer})
	require.NoError(s, err)
	return hop
}

func (s *system) read(msg *sipmsg.Message, outer identity.URI) *mcdata.Message {
	s.Helper()
	m, err := mcdata.ReadMessage(msg, s.hop(outer))
	require.NoError(s, err)
	return m
}

// carry puts a request on the wire of a hop. In a protected system it checks that the request
// cannot go in clear, that no other hop's key reads it, and that its bodies name nobody.
func (s *system) carry(r *procedure.Request, outer identity.URI) *sipmsg.Message {
	s.Helper()
	msg, err := r.Encode(s.hop(outer))
	require.NoError(s, err)
	msg = overWire(s, msg, outer)
	if s.protected {
		_, err = r.Encode(nil)
		assert.ErrorIs(s, err, xmlsec.ErrExposed)
		for _, other := range []identity.URI{ann, bob, cat, near, far} {
			_, err = mcdata.ReadMessage(msg, s.hop(other))
			assert.Equal(s, other == outer, err == nil, "the key of %s on the hop of %s: %v", other, outer, err)
		}
		assert.NotRegexp(s, "(ann|bob|cat|fire)@", string(msg.Body))
	}
	return msg
}

func (s *system) encode(user identity.URI, o mcdata.Outgoing) *sipmsg.Message {
	s.Helper()
	msg, err := o.Encode(functionOf(user), s.hop(user), start)
	require.NoError(s, err)
	return overWire(s, msg, publicID(user))
}

func (s *system) originate(user identity.URI, msg *sipmsg.Message) procedure.Outcome {
	s.Helper()
	m, facts := s.read(msg, user), s.sending
	return s.do(facts.Overloaded, func(f procedure.HostFacts) procedure.Outcome {
		facts.HostFacts, facts.User = f, cmp.Or(facts.User, binding(user))
		return s.at(functionOf(user)).Originating(m, facts)
	})
}

func (s *system) decideAtCentre(m *mcdata.Message) procedure.Outcome {
	facts := s.control
	return s.do(facts.Overloaded, func(f procedure.HostFacts) procedure.Outcome {
		facts.HostFacts = f
		return s.at(centre).Controlling(m, facts)
	})
}

// submit returns the outcome at the controlling function, or that of the sender's function if
// the message goes no further.
func (s *system) submit(user identity.URI, msg *sipmsg.Message) procedure.Outcome {
	s.Helper()
	out := s.originate(user, msg)
	if len(out.Send) == 0 {
		return out
	}
	return s.decideAtCentre(s.read(s.carry(out.Send[0], functionOf(user)), functionOf(user)))
}

func (s *system) send(user identity.URI, o mcdata.Outgoing) procedure.Outcome {
	s.Helper()
	return s.submit(user, s.encode(user, o))
}

func (s *system) terminate(r *procedure.Request) procedure.Outcome {
	s.Helper()
	m, facts := s.read(s.carry(r, r.URI), r.URI), s.receiving
	return s.do(false, func(f procedure.HostFacts) procedure.Outcome {
		facts.HostFacts, facts.User = f, cmp.Or(facts.User, binding(m.Recipient()))
		return s.at(r.URI).Terminating(m, facts)
	})
}

// deliver returns what each client gets of the controlling function's outcome.
func (s *system) deliver(out procedure.Outcome) map[identity.URI]*sipmsg.Message {
	s.Helper()
	mcxtest.Allowed(s, out.Verdict)
	got := map[identity.URI]*sipmsg.Message{}
	for _, r := range out.Send {
		last := s.terminate(r)
		mcxtest.Allowed(s, last.Verdict)
		user := last.Send[0].Recipient.ID
		require.Equal(s, publicID(user), last.Send[0].URI)
		require.NotContains(s, got, user)
		got[user] = s.carry(last.Send[0], user)
	}
	return got
}

// received sends ann's message, and returns it as bob reads it.
func (s *system) received(o mcdata.Outgoing) *mcdata.Message {
	s.Helper()
	return s.read(s.deliver(s.send(ann, o))[bob], bob)
}

// head is the time and the two IDs of a binary message.
var head = strings.Repeat("\x01", 37)

// draft returns ann's MESSAGE with any binary parts. Those of type 3 are payload parts.
func draft(requestType mcpttinfo.RequestType, binary ...string) mcxtest.Draft {
	d := mcxtest.NewRadio("ann").Request(sipmsg.MESSAGE).WithTargets(bob)
	d.Info = &mcpttinfo.Info{Service: mcx.MCData, RequestType: requestType}
	for _, part := range binary {
		if kind, _ := datamsg.Peek([]byte(part)); kind == datamsg.Data {
			d = d.WithPart(sipmsg.TypeMCDataPayload, part)
		} else {
			d = d.WithPart(sipmsg.TypeMCDataSignalling, part)
		}
	}
	return d
}

const hi = "\x03\x01\x78\x00\x03\x01hi"
