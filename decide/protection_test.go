package decide_test

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/wiretest"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

const token = "open-sesame-7f3a"

var (
	annHop, bobHop = keyed(1, ann, ""), keyed(2, bob, "")
	// The two ends of the hop between us and the controlling function.
	toFocus, atFocus = keyed(3, focus, psi), keyed(3, psi, focus)
)

// secretCall has something of everything that is protected.
func secretCall(kind mcpttinfo.SessionType, byRefer bool) *decide.Call {
	call := goodSituation(kind, byRefer).Call
	call.Info.Emergency, call.Info.AccessToken = yes, optional.Of(mcpttinfo.NewToken(token))
	call.SDP, call.Location = offer("client", true), must(location.Parse([]byte(reportXML("r"))))
	return call
}

func eachCall(t *testing.T, test func(*testing.T, *decide.Call)) {
	t.Helper()
	for _, kind := range []mcpttinfo.SessionType{mcpttinfo.Private, mcpttinfo.FirstToAnswer, mcpttinfo.Prearranged, mcpttinfo.Chat} {
		for _, byRefer := range []bool{false, true} {
			t.Run(fmt.Sprint(kind, " by REFER ", byRefer), func(t *testing.T) { test(t, secretCall(kind, byRefer)) })
		}
	}
}

const inClear = `sip:(ann|bob|cat|fire)@|>true<|611669|4893354|` + token

func TestProtectedCallIsProtectedAgain(t *testing.T) {
	eachCall(t, func(t *testing.T, call *decide.Call) {
		t.Helper()
		msg := overWire(t)(call.Encode(psi, annHop))
		assert.NotRegexp(t, inClear, text(t, msg))
		v := originate(msg, annHop, callerFacts(everyRight...))
		require.True(t, v.Allowed, "%v", v)

		out := overWire(t)(v.Invite.Encode(toFocus))
		assert.NotRegexp(t, inClear, text(t, out))
		atControlling := must(decide.ReadCall(out, atFocus))
		plain := allow(t, must(call.Encode(psi, nil)), callerFacts(everyRight...)).Invite
		assert.Equal(t, must(plain.Info.Marshal(nil)), must(atControlling.Info.Marshal(xmlsec.Clear())))
		assert.Equal(t, plain.Targets, atControlling.Targets)
		assert.Equal(t, plain.Location.Report.Position.String(), atControlling.Location.Report.Position.String())

		_, err := v.Invite.Encode(nil)
		assert.ErrorIs(t, err, xmlsec.ErrExposed)
		_, err = must(decide.ReadCall(msg, annHop)).Encode(psi, nil)
		assert.ErrorIs(t, err, xmlsec.ErrExposed)
		assert.Contains(t, text(t, must(v.Invite.Encode(xmlsec.Clear()))), string(ann))
	})
}

func TestWrongKeysAndSignatures(t *testing.T) {
	eachCall(t, func(t *testing.T, call *decide.Call) {
		t.Helper()
		for name, c := range map[string]struct {
			sent, read *xmlsec.Hop
			want       string
		}{
			"another user's key":        {wiretest.Unsigned(1, bob), wiretest.Unsigned(1, ann), "403/140"},
			"an unknown key":            {wiretest.Unsigned(2, ann), wiretest.Unsigned(1, ann), "403/140"},
			"we have no key":            {wiretest.Unsigned(1, ann), nil, "403/140"},
			"a wrong signature":         {keyed(1, bob, ""), annHop, "403/139"},
			"no signature":              {wiretest.Unsigned(1, ann), annHop, "403/139"},
			"no key for the signature":  {annHop, nil, "403/139"},
			"a signature not asked for": {annHop, wiretest.Unsigned(1, ann), "allowed"},
			"clear from a keyed hop":    {nil, wiretest.Unsigned(1, ann), "allowed"},
		} {
			msg := overWire(t)(call.Encode(psi, c.sent))
			v := originate(msg, c.read, callerFacts(everyRight...))
			if assert.Equal(t, c.want, outcome(v.Verdict), name) && !v.Allowed {
				assert.Equal(t, sipmsg.Header{{Name: "Warning", Value: `399 mc.example "` + v.Warning.String() + `"`}}, v.Header, "the reply says only the code")
			}
			assert.Equal(t, "404/141", outcome(originate(msg, nil, decide.OriginatingFacts{}).Verdict), "%s: an unbound sender has no keys", name)
		}
	})
}

func TestLiteralThatIsStillEncrypted(t *testing.T) {
	sealed := must(mcpttinfo.Parse(must(secretCall(mcpttinfo.Private, false).Info.Marshal(annHop))))
	s := goodSituation(mcpttinfo.Private, false)
	s.Targets = []identity.URI{identity.URI(must(annHop.EncryptURI(string(bob))))}
	assert.Equal(t, "403/140", outcome(s.decide().Verdict))
	s.Targets, s.Info = []identity.URI{bob}, sealed
	assert.Equal(t, "403/140", outcome(s.decide().Verdict))
	assert.Equal(t, "403/140", outcome(policy.Invitation(&decide.IncomingCall{Info: sealed, Focus: true}, calleeFacts()).Verdict))
	assert.Equal(t, "403/140", outcome(policy.Info(sealed, unknownFacts()).Verdict))
}

func TestProtectedTerminatingCallAndItsAnswer(t *testing.T) {
	info := incoming(mcpttinfo.Private).Info
	fromFocus := decide.Request{Method: sipmsg.INVITE, URI: psi, Contact: procedure.Contact{URI: focus, Params: "isfocus"}, Bodies: procedure.Bodies{Info: info}}
	msg := overWire(t)(fromFocus.Encode(atFocus))
	_, err := decide.ReadInvitation(msg, nil)
	assert.ErrorIs(t, err, xmlsec.ErrSignature)

	v := policy.Invitation(must(decide.ReadInvitation(msg, toFocus)), calleeFacts())
	_, err = v.Send[0].Encode(nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)
	atBob := overWire(t)(v.Send[0].Encode(bobHop))
	assert.Equal(t, bob, must(decide.ReadInvitation(atBob, bobHop)).Callee())

	busy := overWire(t)((&decide.Response{Status: 486, Bodies: procedure.Bodies{Info: info, Targets: []identity.URI{cat}}}).Encode(atBob, bobHop))
	_, err = decide.ReadResponse(busy, annHop)
	assert.ErrorIs(t, err, xmlsec.ErrSignature)
	out, _ := policy.InviteResponse((&exchange{t, nil, stateIn(v)}).state(), must(decide.ReadResponse(busy, bobHop)), decide.ResponseFacts{})
	relay := out.Response
	_, err = relay.Encode(msg, nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)
	back := overWire(t)(relay.Encode(msg, toFocus))
	assert.NotRegexp(t, inClear, text(t, atBob)+text(t, back))
	assert.Equal(t, ann, must(must(decide.ReadResponse(back, atFocus)).Info.CallingUser.Get()))
}

func TestStoredCallRemembersItsProtection(t *testing.T) {
	for kind, status := range map[mcpttinfo.SessionType]int{mcpttinfo.Chat: 302, mcpttinfo.Private: 200} {
		v := originate(must(secretCall(kind, true).Encode(psi, annHop)), annHop, callerFacts(everyRight...))
		e := &exchange{t, nil, must(json.Marshal(v.State))}
		next := e.response(status, farHeaders).Send[0]
		_, err := next.Encode(nil)
		assert.ErrorIs(t, err, xmlsec.ErrExposed, kind)
		assert.NotRegexp(t, inClear, text(t, must(next.Encode(toFocus))), kind)
	}
}

func TestFlippedByteNeverMakesAnotherCall(t *testing.T) {
	for _, byRefer := range []bool{false, true} {
		msg := must(secretCall(mcpttinfo.Private, byRefer).Encode(psi, annHop))
		sent := func() string {
			if v := originate(msg, annHop, callerFacts(everyRight...)); v.Allowed {
				return text(t, must(v.Invite.Encode(xmlsec.Clear())))
			}
			return ""
		}
		want, refusals, flips := sent(), 0, 0
		require.NotEmpty(t, want)
		for _, p := range must(msg.Parts()) {
			start := bytes.Index(msg.Body, p.Body)
			for i := start; i < start+len(p.Body) && p.Type.IsXML(); i++ {
				for _, bits := range []byte{0x01, 0x20} {
					msg.Body[i] ^= bits
					if got := sent(); got == "" {
						refusals++
					} else {
						require.Equal(t, want, got, "byte %d of %s", i-start, p.Type)
					}
					msg.Body[i] ^= bits
					flips++
				}
			}
		}
		assert.Greater(t, flips, 5000)
		assert.Greater(t, refusals, flips*9/10)
	}
}

// printed returns every way in which a program may show the values.
func printed(values ...any) string {
	var out bytes.Buffer
	for _, v := range values {
		fmt.Fprintf(&out, "%v %+v %#v %s %q %x %d\n", v, v, v, v, v, v, v)
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "v", v)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "v", v)
		_ = json.NewEncoder(&out).Encode(v) // what has no JSON shows nothing
	}
	return out.String()
}

func spellings(secret []byte) []string {
	return []string{
		string(secret), hex.EncodeToString(secret), strings.Trim(fmt.Sprintf("%d", secret), "[]"),
		strings.Trim(strings.TrimPrefix(fmt.Sprintf("%#v", secret), "[]byte"), "{}"), base64.RawStdEncoding.EncodeToString(secret)[:16],
	}
}

func TestNoSecretShows(t *testing.T) {
	key := must(xmlsec.NewKey(1, secretOf(1)))
	confidentiality, integrity, err := key.Derive(ann)
	require.NoError(t, err)
	secrets := slices.Concat(spellings([]byte(token)), spellings(secretOf(1)), spellings(confidentiality[:]), spellings(integrity[:]))
	require.Contains(t, printed(secretOf(1)), secrets[6], "the search would find a secret")

	shown := printed(key, annHop, xmlsec.Config{Keys: []xmlsec.Key{key}})
	show := func(msg *sipmsg.Message, hop *xmlsec.Hop) {
		call, err := decide.ReadCall(msg, hop)
		v := originate(msg, hop, callerFacts(everyRight...))
		shown += printed(msg, msg.Header, call, err, v, v.Trace, v.Invite, v.State, v.Reply(msg))
	}
	eachCall(t, func(t *testing.T, call *decide.Call) {
		t.Helper()
		for _, hops := range [][2]*xmlsec.Hop{{annHop, annHop}, {nil, nil}, {annHop, nil}, {wiretest.Unsigned(1, bob), wiretest.Unsigned(1, ann)}, {bobHop, annHop}} {
			show(must(call.Encode(psi, hops[0])), hops[1])
		}
	})
	// Errors right beside the token.
	withToken := element("mcptt-access-token", token)
	for _, broken := range []string{
		withToken + element("mcptt-access-token", token+"2"), "<mcptt-access-token>" + token + "&;", element("emergency-ind", token),
		"<mcptt-access-token>" + token + "</other>", `<mcptt-access-token type="Encrypted">` + token + "</mcptt-access-token>",
	} {
		show(invite(t, "", infoPart("private", broken), listPart(bob)), wiretest.Unsigned(1, ann))
		show(referTo(t, "", entry(bob, "", infoPart("private", broken))), wiretest.Unsigned(1, ann))
	}
	embedded := entry(bob, "", infoPart("private", withToken))
	for _, uri := range []identity.URI{embedded, embedded + "%", "http:" + embedded} {
		show(referTo(t, "", uri), nil)
		show(invite(t, "", infoPart("private"), listPart(uri)), nil)
		show(request(t, sipmsg.REFER, "Refer-To: <"+string(uri)+">\n"), nil)
	}
	for _, secret := range secrets {
		if at := strings.Index(shown, secret); at >= 0 {
			assert.Fail(t, "a secret shows", shown[max(0, at-300):at+len(secret)])
		}
	}
}

func TestIdentitiesInAnEncryptedURIStayEncrypted(t *testing.T) {
	report := &location.Document{Report: &location.Report{ReportingURI: optional.Of(ann), FunctionalAliases: []optional.Value[identity.URI]{optional.Of(cat)}}}
	uri := entry(bob, "", infoPart("private", element("associated-group-id", fire)), sdpPart(offer("client", true)),
		partOf(sipmsg.TypeMCPTTLocation, string(must(report.Marshal(nil)))))
	v := originate(referTo(t, "", identity.URI(must(annHop.EncryptURI(string(uri))))), wiretest.Unsigned(1, ann), callerFacts(everyRight...))
	out := must(v.Invite.Encode(toFocus))
	assert.NotRegexp(t, inClear, text(t, out))
	arrived := must(decide.ReadCall(out, atFocus))
	assert.Equal(t, []identity.URI{fire, ann}, []identity.URI{must(arrived.Info.AssociatedGroup.Get()), must(arrived.Location.Report.ReportingURI.Get())})
}
