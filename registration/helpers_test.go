//go:build keyed

package registration_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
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

func changes[T procedure.OldChange](out procedure.Outcome) (found []T) {
	for _, c := range out.Old {
		if typed, ok := c.(T); ok {
			found = append(found, typed)
		}
	}
	return found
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
	assert.Empty(tb, out.Old)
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

// A server is a participating function of one service, and the owner of its groups and
// its alias. It stores every change as JSON, and sends nothing by itself.
type server struct {
	testing.TB
	policy   registration.Policy
	service  mcx.Service
	now      time.Time
	seeds    int
	users    map[identity.URI]registration.User
	profiles registration.Profiles // every user's
	owners   map[identity.Key]identity.URI
	peerHop  *xmlsec.Hop

	members map[identity.URI]registration.Membership
	alias   registration.Alias
	rules   registration.AliasRules
}

func newServer(tb testing.TB, service mcx.Service) *server {
	tb.Helper()
	s := &server{
		TB: tb, service: service, now: start, users: map[identity.URI]registration.User{}, owners: map[identity.Key]identity.URI{},
		policy:  registration.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}, SessionPSI: mcxtest.Participating},
		members: map[identity.URI]registration.Membership{}, rules: registration.AliasRules{Users: identity.NewSet(ann, bob, eve)},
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

func (s *server) seed() string {
	s.seeds++
	return strconv.Itoa(s.seeds)
}

func (s *server) user(id identity.URI) registration.User {
	u := s.users[id]
	u.Service, u.ID = s.service, id
	return u
}

func (s *server) facts(id identity.URI) registration.Facts {
	return registration.Facts{Now: s.now, User: s.user(id), Profiles: s.profiles, Owners: s.owners, Seed: s.seed()}
}

// apply runs a decision and stores its changes. It checks what holds for every decision: the
// facts stay as they were, and nothing that comes out has the token.
func (s *server) apply(decision func() procedure.Outcome) procedure.Outcome {
	s.Helper()
	before := toJSON(s, []any{s.users, s.members, s.alias})
	out := decision()
	require.Equal(s, before, toJSON(s, []any{s.users, s.members, s.alias}), "the facts have changed in place")
	said := fmt.Sprint(out.Verdict, out.Verdict.Header)
	for _, change := range out.Old {
		said += fmt.Sprint(change.Kind(), change.LogValue(), toJSON(s, change))
		switch c := change.(type) {
		case registration.UserChange:
			s.users[c.User.ID] = stored(s, c.User)
		}
	}
	for _, r := range out.Send {
		msg, err := r.Encode(xmlsec.Clear())
		require.NoError(s, err)
		said += mcxtest.Text(s, msg)
	}
	require.NotContains(s, said, secretToken)
	return out
}

func claimsOf(user identity.URI) registration.Claims {
	return registration.Claims{MCPTTID: user, MCDataID: user, Scope: "openid 3gpp:mc:ptt_service 3gpp:mc:data_service"}
}

// decideLogIn finds the facts as a host does. The token is the device's user's.
func (s *server) decideLogIn(d device, msg *sipmsg.Message, edits ...func(*registration.LogInFacts)) procedure.Outcome {
	s.Helper()
	request, err := registration.ReadLogIn(msg, d.hop)
	require.NoError(s, err)
	require.NotContains(s, fmt.Sprintf("%v %+v %#v", request, request, request), secretToken)
	facts := registration.LogInFacts{Facts: s.facts(d.User), FromCore: true, Hop: d.hop}
	if token, ok := request.Token(); ok && token == secretToken {
		facts.Claims = claimsOf(d.User)
	}
	for id := range s.users {
		if _, bound := s.user(id).ClientAt(s.now, request.PublicIDs()...); bound && id != d.User {
			facts.Others = append(facts.Others, s.user(id))
		}
	}
	for _, edit := range edits {
		edit(&facts)
	}
	return s.apply(func() procedure.Outcome { return s.policy.LogIn(request, facts) })
}

func (s *server) settings(d device, r *procedure.Request, edits ...func(*registration.LogInFacts)) procedure.Outcome {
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

// presence decides a client's PUBLISH or SUBSCRIBE. Each client has one dialog.
func (s *server) presence(d device, r *procedure.Request, edits ...func(*registration.PresenceFacts)) procedure.Outcome {
	s.Helper()
	request := readPresence(s, r, d.public, d.hop)
	target := request.Target()
	if target == "" {
		target = d.User
	}
	facts := registration.PresenceFacts{Facts: s.facts(target), Sender: s.user(d.User), SenderProfiles: s.profiles, Dialog: procedure.DialogID(d.Client)}
	for _, edit := range edits {
		edit(&facts)
	}
	return s.apply(func() procedure.Outcome { return s.policy.Presence(request, facts) })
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

func statuses(records []registration.Record) map[identity.URI]pidf.Status {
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
