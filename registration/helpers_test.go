package registration_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/hosttest"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

const (
	ann, bob, eve       identity.URI = "sip:ann@mc.example", "sip:bob@mc.example", "sip:eve@mc.example"
	fire, police, medic identity.URI = "sip:fire@mc.example", "sip:police@mc.example", "sip:medic@mc.example"
	chief               identity.URI = "sip:chief@mc.example"
	elsewhere           identity.URI = "sip:pf@other.example"

	secretToken = "the-secret-token"
)

var (
	start    = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)
	services = []mcx.Service{mcx.MCPTT, mcx.MCData}
)

// addressed adds what a SIP stack and the SIP core would.
func addressed(msg *sipmsg.Message, from identity.URI, inDialog bool) *sipmsg.Message {
	to := "<" + string(msg.RequestURI) + ">"
	if inDialog {
		to += ";tag=2"
	}
	msg.Header = append(slices.Clone(msg.Header), sipmsg.Header{
		{Name: "Via", Value: "SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK-1"}, {Name: "From", Value: "<" + string(from) + ">;tag=1"},
		{Name: "To", Value: to}, {Name: "Call-ID", Value: "1"}, {Name: "CSeq", Value: "1 " + string(msg.Method)},
	}...)
	if msg.Header.Get("P-Asserted-Identity") == "" {
		msg.Header.Add("P-Asserted-Identity", "<"+string(from)+">")
	}
	return msg
}

// wire returns a request as its recipient parses it.
func wire(tb testing.TB, r *procedure.Request, from identity.URI, hop *xmlsec.Hop) *sipmsg.Message {
	tb.Helper()
	msg, err := r.Encode(hop)
	require.NoError(tb, err)
	return mcxtest.OverWire(tb, addressed(msg, from, r.InDialog))
}

func readPresence(tb testing.TB, r *procedure.Request, from identity.URI, hop *xmlsec.Hop) *registration.Presence {
	tb.Helper()
	p, err := registration.ReadPresence(wire(tb, r, from, hop), hop)
	require.NoError(tb, err)
	return p
}

func with(r *procedure.Request, name, value string) *procedure.Request {
	r.Header.Set(name, value)
	return r
}

func inDialog(r *procedure.Request) *procedure.Request {
	r.InDialog = true
	return r
}

func bodiless(r *procedure.Request) *procedure.Request {
	r.Info, r.Documents = nil, nil
	return r
}

func document(r *procedure.Request) *pidf.Document { return r.Documents[0].Content.(*pidf.Document) }

// noted returns the values of one attribute in the notes of a kind.
func noted(out procedure.Outcome, kind procedure.NoteKind, key string) (values []string) {
	for _, note := range out.Notes {
		for _, attr := range note.Attrs {
			if note.Kind == kind && attr.Key == key {
				values = append(values, attr.Value.String())
			}
		}
	}
	return values
}

func told(out procedure.Outcome, key procedure.Key) (names []procedure.EventName) {
	for _, event := range out.Events {
		if event.Key == key {
			names = append(names, event.Name)
		}
	}
	return names
}

func sentWith(out procedure.Outcome, method sipmsg.Method) []*procedure.Request {
	return slices.DeleteFunc(slices.Clone(out.Send), func(r *procedure.Request) bool { return r.Method != method })
}

func only(tb testing.TB, out procedure.Outcome, method sipmsg.Method) *procedure.Request {
	tb.Helper()
	found := sentWith(out, method)
	require.Len(tb, found, 1, "%s\n%v", method, out.Verdict)
	return found[0]
}

func accepted(tb testing.TB, out procedure.Outcome) procedure.Outcome {
	tb.Helper()
	mcxtest.Allowed(tb, out.Verdict)
	require.Equal(tb, sipmsg.StatusOK, out.Verdict.Status)
	return out
}

// refused also checks that a refusal changes nothing.
func refused(tb testing.TB, out procedure.Outcome, status sipmsg.Status, code warning.Code) {
	tb.Helper()
	mcxtest.Refused(tb, out.Verdict, status, code)
	assert.Empty(tb, out.Changes)
	assert.Empty(tb, out.Events)
	assert.Empty(tb, out.Send)
}

func toJSON(tb testing.TB, value any) string {
	tb.Helper()
	data, err := json.Marshal(value)
	require.NoError(tb, err)
	return string(data)
}

// stored returns a value as it comes back from a database.
func stored[T any](tb testing.TB, value T) (again T) {
	tb.Helper()
	require.NoError(tb, json.Unmarshal([]byte(toJSON(tb, value)), &again))
	return again
}

// A device is a client, with its identity in the SIP core and its key.
type device struct {
	registration.Account
	public identity.URI
	hop    *xmlsec.Hop
}

// A function is a store, with the key of each dialog.
type function struct {
	*hosttest.Host
	keys map[procedure.DialogID]procedure.Key
}

func newFunction(tb testing.TB, bytes bool) *function {
	tb.Helper()
	f := &function{hosttest.New(tb, start), map[procedure.DialogID]procedure.Key{}}
	f.Bytes = bytes
	return f
}

// A server is a participating function, and the owner of its groups and its alias. It stores
// every change as JSON, and sends nothing by itself.
type server struct {
	testing.TB
	policy   registration.Policy
	service  mcx.Service
	now      time.Time
	pf, cf   *function
	profiles registration.Profiles // every user's
	owners   map[identity.Key]identity.URI
	peerHop  *xmlsec.Hop
	rules    registration.AliasRules
	seeds    int
}

var owner = registration.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}

func newServer(tb testing.TB, service mcx.Service) *server {
	tb.Helper()
	s := &server{
		TB: tb, service: service, now: start, pf: newFunction(tb, true), cf: newFunction(tb, true), owners: map[identity.Key]identity.URI{},
		policy: registration.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}, SessionPSI: mcxtest.Participating},
		rules:  registration.AliasRules{Users: identity.NewSet(ann, bob, eve)},
	}
	for _, id := range []identity.URI{fire, police, medic, chief} {
		s.owners[id.Key()] = mcxtest.Controlling
	}
	s.grant()
	return s
}

func (s *server) grant(rights ...profile.Right) {
	s.profiles = registration.Profiles{
		MCPTT:  []*profile.Profile{{Rights: profile.Grant(rights...), Aliases: profile.NewAliases(profile.Alias{URI: chief})}},
		MCData: []*profile.Data{{Rights: profile.Grant(rights...)}},
	}
}

func (s *server) device(user identity.URI, name string) device {
	account := registration.Account{Service: s.service, User: user, Client: pidf.ClientID("urn:radio:" + name), Server: mcxtest.Participating}
	return device{Account: account, public: identity.URI("sip:" + name + "@ims.example")}
}

func (s *server) user(id identity.URI) registration.User {
	u, err := registration.FindUser(s.pf.Stored, s.service, id.Key())
	require.NoError(s, err)
	return u
}

// hidden is what only the JSON of ann shows.
type hidden struct {
	Owners        []struct{ Dialog procedure.DialogID }
	Subscriptions []struct{ User identity.URI }
}

func (s *server) hidden() (h hidden) {
	require.NoError(s, json.Unmarshal([]byte(toJSON(s, s.user(ann))), &h))
	return h
}

// isEmpty reports that nothing is stored, and that no timer runs.
func (f *function) isEmpty() bool { return f.Len()+len(f.Timers) == 0 }

func (f *function) dump(tb testing.TB) map[procedure.Key]string {
	tb.Helper()
	all := map[procedure.Key]string{}
	for key, value := range f.Stored.All() {
		all[key] = toJSON(tb, value)
	}
	return all
}

// due returns when the next timer runs out, or else in a year.
func (f *function) due() time.Time {
	due := f.Now.AddDate(1, 0, 0)
	for _, at := range f.Timers {
		if at.Before(due) {
			due = at
		}
	}
	return due.Truncate(time.Microsecond)
}

func (s *server) member(group identity.URI) registration.Membership {
	m, err := registration.FindMembership(s.cf.Stored, s.service, group.Key(), ann)
	require.NoError(s, err)
	return m
}

func (s *server) holders() []identity.URI {
	users, err := registration.FindHolders(s.cf.Stored, s.service, chief.Key(), s.now)
	require.NoError(s, err)
	return users
}

func (s *server) facts(host procedure.HostFacts, id identity.URI) registration.Facts {
	return registration.Facts{
		HostFacts: host, User: registration.UserFacts{ID: id, Profiles: s.profiles}, Owners: s.owners,
		Aliases: map[identity.Key]*registration.AliasRules{chief.Key(): &s.rules},
	}
}

func merge(all *procedure.Outcome, more procedure.Outcome) {
	all.Send, all.Notes, all.End = append(all.Send, more.Send...), append(all.Notes, more.Notes...), append(all.End, more.End...)
	all.Changes, all.Events = append(all.Changes, more.Changes...), append(all.Events, more.Events...)
}

// decide makes one decision in a dialog, which may be empty. It checks what holds for every decision:
// what is stored stays as it was, and nothing that comes out has the token.
func (s *server) decide(f *function, dialog procedure.DialogID, inDialog bool, decision func(procedure.HostFacts) procedure.Outcome) procedure.Outcome {
	s.Helper()
	f.Now = s.now
	s.seeds++
	out := f.Do(func(facts procedure.HostFacts) procedure.Outcome {
		if facts.Seed, facts.Dialog = strconv.Itoa(s.seeds), dialog; inDialog {
			facts.Key = f.keys[dialog]
		}
		if !f.Bytes {
			before := f.dump(s)
			defer func() { require.Equal(s, before, f.dump(s), "a value has changed in place") }()
		}
		return decision(facts)
	})
	if out.Accept != (procedure.Key{}) {
		f.keys[dialog] = out.Accept
	}
	said, owners := fmt.Sprint(out.Verdict, out.Verdict.Header, out.Notes), map[identity.Key]bool{}
	for _, c := range out.Changes {
		said += fmt.Sprint(c.Key) + toJSON(s, c.Value)
		if !strings.HasPrefix(string(c.Key.Kind), "registration.by-") && c.Key.Kind != "registration.session-at" {
			owners[c.Key.Owner] = true
		}
	}
	require.LessOrEqual(s, len(owners), 1, "a decision has one owner")
	for _, r := range out.Send[:min(len(out.Send), 100)] {
		msg, err := r.Encode(xmlsec.Clear())
		require.NoError(s, err)
		said += mcxtest.Text(s, msg)
	}
	for _, r := range out.Send {
		if r.Key != (procedure.Key{}) {
			f.keys[r.Dialog] = r.Key
		}
	}
	require.NotContains(s, said, secretToken)
	return out
}

// apply makes a decision at the participating function, and adds what follows from its events there.
func (s *server) apply(dialog procedure.DialogID, inDialog bool, decision func(procedure.HostFacts) procedure.Outcome) procedure.Outcome {
	s.Helper()
	out := s.decide(s.pf, dialog, inDialog, decision)
	for _, event := range slices.Clone(out.Events) {
		if event.Key.Kind.Area() == "registration" {
			merge(&out, s.event(event))
		}
	}
	return out
}

func (s *server) event(event procedure.Event) procedure.Outcome {
	s.Helper()
	if event.Value != nil && s.pf.Bytes {
		event.Value = json.RawMessage(toJSON(s, event.Value))
	}
	if event.Key.Kind.Area() == "owner" {
		return s.decide(s.cf, "", false, func(f procedure.HostFacts) procedure.Outcome { return owner.OwnerEvent(event, f) })
	}
	return s.apply("", false, func(f procedure.HostFacts) procedure.Outcome {
		return s.policy.Event(event, s.facts(f, identity.URI(event.Key.Owner)))
	})
}

func (s *server) restore(f *function, value registration.Restorable) {
	s.Helper()
	mcxtest.Allowed(s, s.decide(f, "", false, func(facts procedure.HostFacts) procedure.Outcome { return s.policy.Restore(value, facts) }).Verdict)
}

func (s *server) logOff(client pidf.ClientID) procedure.Outcome {
	return s.apply("", false, func(f procedure.HostFacts) procedure.Outcome {
		return s.policy.LogOff(s.service, client, s.facts(f, ann))
	})
}

func (s *server) deaffiliate() procedure.Outcome {
	return s.decide(s.cf, "", false, func(f procedure.HostFacts) procedure.Outcome { return owner.Deaffiliate(s.service, fire, ann, f) })
}

func (s *server) call(d device, what procedure.EventName) procedure.Outcome {
	return s.event(procedure.Event{Key: engine.AffiliationKey(d.User, fire, d.Client), Name: what})
}

func claimsOf(user identity.URI) registration.Claims {
	return registration.Claims{MCPTTID: user, MCDataID: user, Scope: "openid 3gpp:mc:ptt_service 3gpp:mc:data_service"}
}

// logInFacts have the Bearer of the server's service at hand.
type logInFacts struct {
	registration.LogInFacts
	registration.Bearer
}

// decideLogIn finds the facts as a host does. The token is the device's user's.
func (s *server) decideLogIn(d device, msg *sipmsg.Message, edits ...func(*logInFacts)) procedure.Outcome {
	s.Helper()
	request, err := registration.ReadLogIn(msg, d.hop)
	require.NoError(s, err)
	require.NotContains(s, fmt.Sprintf("%v %+v %#v", request, request, request), secretToken)
	_, bound, err := request.FindUser(procedure.HostFacts{Now: s.now, Stored: s.pf.Stored})
	require.NoError(s, err)
	return s.apply("", false, func(host procedure.HostFacts) procedure.Outcome {
		facts := logInFacts{LogInFacts: registration.LogInFacts{Facts: s.facts(host, identity.URI(bound)), FromCore: true, Bearers: map[mcx.Service]registration.Bearer{}}}
		for _, service := range services {
			if token, _ := request.Token(service); token == secretToken {
				facts.Bearers[service] = registration.Bearer{Claims: claimsOf(d.User), User: s.facts(host, d.User).User, Hop: d.hop}
			}
		}
		facts.Bearer = facts.Bearers[s.service]
		for _, edit := range edits {
			edit(&facts)
		}
		facts.Bearers[s.service] = facts.Bearer
		return s.policy.LogIn(request, facts.LogInFacts)
	})
}

func (s *server) settings(d device, r *procedure.Request, edits ...func(*logInFacts)) procedure.Outcome {
	s.Helper()
	return s.decideLogIn(d, wire(s, r, d.public, d.hop), edits...)
}

func (d device) logIn() *procedure.Request {
	return d.LogIn(secretToken, registration.Settings{}, time.Hour)
}

func (s *server) loggedIn(user identity.URI, name string) device {
	s.Helper()
	d := s.device(user, name)
	accepted(s, s.settings(d, d.logIn()))
	return d
}

func (s *server) presenceFacts(request *registration.Presence, host procedure.HostFacts, sender identity.URI, edits []func(*registration.PresenceFacts)) registration.PresenceFacts {
	_, target, err := request.FindUser(procedure.HostFacts{Stored: s.pf.Stored, Key: host.Key})
	require.NoError(s, err)
	facts := registration.PresenceFacts{Facts: s.facts(host, identity.URI(target)), Sender: s.facts(host, sender).User}
	for _, edit := range edits {
		edit(&facts)
	}
	return facts
}

// presence decides a client's PUBLISH or SUBSCRIBE. Each client has one dialog, unless the request names another.
func (s *server) presence(d device, r *procedure.Request, edits ...func(*registration.PresenceFacts)) procedure.Outcome {
	s.Helper()
	request := readPresence(s, r, d.public, d.hop)
	return s.apply(cmp.Or(r.Dialog, procedure.DialogID(d.Client)), r.InDialog, func(host procedure.HostFacts) procedure.Outcome {
		return s.policy.Presence(request, s.presenceFacts(request, host, d.User, edits))
	})
}

// peer decides another server's request.
func (s *server) peer(r *procedure.Request, edits ...func(*registration.PresenceFacts)) procedure.Outcome {
	s.Helper()
	request := readPresence(s, r, mcxtest.Controlling, s.peerHop)
	return s.apply(r.Dialog, r.InDialog, func(host procedure.HostFacts) procedure.Outcome {
		if r.Method == sipmsg.NOTIFY && host.Key == (procedure.Key{}) { // of a dialog from before a crash
			host.Key = procedure.Key{Owner: ann.Key(), Kind: "registration.group", ID: "gone"}
		}
		return s.policy.PeerPresence(request, s.presenceFacts(request, host, request.Sender(), edits))
	})
}

func (s *server) own(r *procedure.Request, edits ...func(*registration.OwnerFacts)) procedure.Outcome {
	s.Helper()
	request := readPresence(s, r, mcxtest.Participating, s.peerHop)
	return s.decide(s.cf, r.Dialog, r.InDialog, func(host procedure.HostFacts) procedure.Outcome {
		facts := registration.OwnerFacts{HostFacts: host, Profiles: s.profiles}
		if id := request.Target(); id == chief {
			facts.Alias = &s.rules
		} else {
			facts.Group = &group.Document{ID: id, Members: group.NewMembers(group.Member{ID: ann, DataID: ann})}
		}
		for _, edit := range edits {
			edit(&facts)
		}
		return owner.Owner(request, facts)
	})
}

func (s *server) answered(sent *procedure.Request, status sipmsg.Status) procedure.Outcome {
	s.Helper()
	if sent.Key == (procedure.Key{}) {
		return procedure.Outcome{}
	}
	return s.event(procedure.Event{Key: sent.Key, Name: procedure.Responded, Dialog: sent.Dialog, Method: sent.Method, Response: &procedure.Response{Status: status}})
}

func (s *server) lose(f *function, dialog procedure.DialogID) procedure.Outcome {
	return s.event(procedure.Event{Key: f.keys[dialog], Name: procedure.Lost, Dialog: dialog})
}

// expire runs a function's timers that are due, however late that is.
func (s *server) expire(f *function) (all procedure.Outcome) {
	s.Helper()
	for rounds := 0; !f.due().After(s.now); rounds++ {
		require.Less(s, rounds, 10_000, "a timer spins")
		key := slices.MinFunc(slices.Collect(maps.Keys(f.Timers)), func(a, b procedure.Key) int {
			return cmp.Or(f.Timers[a].Compare(f.Timers[b]), cmp.Compare(fmt.Sprint(a), fmt.Sprint(b)))
		})
		delete(f.Timers, key)
		merge(&all, s.event(procedure.Event{Key: key, Name: procedure.Expired}))
	}
	return all
}

// wait lets time pass for the participating function.
func (s *server) wait(d time.Duration) procedure.Outcome {
	s.Helper()
	s.now = s.now.Add(d)
	return s.expire(s.pf)
}

func (s *server) check() procedure.Outcome { return s.expire(s.cf) }

// settle carries an outcome's requests between the two functions until none is left. It
// returns all the requests that were sent.
func (s *server) settle(out procedure.Outcome) []*procedure.Request {
	s.Helper()
	all := slices.Clone(out.Send)
	for i := 0; i < len(all); i++ {
		switch r := all[i]; {
		case r.Recipient.Client:
		case r.Method == sipmsg.NOTIFY:
			heard := s.peer(r)
			if !heard.Verdict.Allowed {
				s.lose(s.cf, r.Dialog)
			}
			all = append(all, heard.Send...)
		case r.URI == mcxtest.Participating:
			s.own(s.fetched(r))
		default:
			owned := s.own(r)
			all = slices.Concat(all, s.answered(r, owned.Verdict.Status).Send, owned.Send)
		}
	}
	return all
}

// fetched returns the participating function's answer to the owner's question.
func (s *server) fetched(r *procedure.Request) *procedure.Request {
	s.Helper()
	return sentWith(accepted(s, s.peer(r)), sipmsg.NOTIFY)[0]
}

// pass lets time go by for both functions, while every message arrives. It returns those.
func (s *server) pass(d time.Duration) (sent []*procedure.Request) {
	s.Helper()
	for end := s.now.Add(d); ; {
		next := slices.MinFunc([]time.Time{end, s.pf.due(), s.cf.due()}, time.Time.Compare)
		sent = slices.Concat(sent, s.settle(s.wait(max(next.Sub(s.now), 0))), s.settle(s.check()))
		require.Less(s, len(sent), 10_000, "the messages never end")
		if s.now.Equal(end) {
			return sent
		}
	}
}

// heard returns what the last of these NOTIFYs to a device says.
func (s *server) heard(d device, sent []*procedure.Request) *registration.Status {
	s.Helper()
	for _, r := range slices.Backward(sent) {
		if r.URI == d.public {
			status, err := registration.ReadStatus(wire(s, r, mcxtest.Participating, d.hop), d.hop)
			require.NoError(s, err)
			return status
		}
	}
	require.FailNow(s, "the device got no NOTIFY")
	return nil
}

func (s *server) client(d device) registration.Client {
	c, _ := s.user(d.User).ClientAt(s.now, d.public)
	return c
}

func statuses(records []registration.Entry) map[identity.URI]pidf.Status {
	all := map[identity.URI]pidf.Status{}
	for _, r := range records {
		all[r.ID] = r.Status
	}
	return all
}

type state = map[identity.URI]pidf.Status

func (s *server) groups(d device) state { return statuses(s.client(d).Groups) }

// twin returns the warning that the server's service has under this one's number.
func (s *server) twin(code warning.Code) warning.Code {
	return warning.Lookup(s.service, code.Number())
}

// register returns the SIP core's REGISTER, which holds the client's own.
func register(tb testing.TB, d device, token bool, features, expires, registrationToken string) *sipmsg.Message {
	tb.Helper()
	own := with(d.logIn(), "Contact", "<sip:127.0.0.1>"+features)
	own.Method, own.Documents, own.Other = sipmsg.REGISTER, nil, []sipmsg.Part{{Type: sipmsg.TypeMIKEY, Body: []byte("\x01key")}}
	if !token {
		own.Info = nil
	}
	core := mcxtest.ParticipatingPeer().Request(sipmsg.REGISTER).With("To", "<"+string(d.public)+">").With("Expires", expires).
		With("Contact", `<sip:core.example>;+g.3gpp.registration-token="`+registrationToken+`"`)
	return core.WithPart(sipmsg.TypeSIP, "SIP/2.0 200 OK\r\nContent-Length: 0\r\n\r\n").WithPart(sipmsg.TypeSIP, mcxtest.Text(tb, wire(tb, own, d.public, d.hop))).Build(tb)
}
