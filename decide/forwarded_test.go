package decide_test

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/wiretest"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// What every procedure owes to the messages that it sends on.

// naiveTexts returns the text of each element with this local name, as a reader
// that ignores namespaces and letter case finds them in a message's XML.
func naiveTexts(tb testing.TB, msg *sipmsg.Message, name string) (texts []string) {
	tb.Helper()
	for _, p := range must(msg.Parts()) {
		if p.Type != sipmsg.TypeMCPTTInfo && p.Type != sipmsg.TypeMCDataInfo {
			continue
		}
		d := xml.NewDecoder(bytes.NewReader(p.Body))
		for token, err := d.Token(); err == nil; token, err = d.Token() {
			if start, ok := token.(xml.StartElement); ok && strings.EqualFold(start.Name.Local, name) {
				var value struct {
					XML string `xml:",innerxml"`
				}
				if d.DecodeElement(&value, &start) == nil {
					texts = append(texts, tags.ReplaceAllString(value.XML, ""))
				}
			}
		}
	}
	return texts
}

var tags = regexp.MustCompile(`<[^>]*>`)

// disguises returns an element in each spelling that we do not read as a parameter.
func disguises[T any](name string, value T) []string {
	return []string{
		fmt.Sprintf(`<v:%s xmlns:v="urn:vendor">%v</v:%[1]s>`, name, value),
		element(strings.ToUpper(name), value),
		`<v:wrapper xmlns:v="urn:vendor"><anyExt>` + element(name, value) + `</anyExt></v:wrapper>`,
		element("anyExt", element("later", element(name, value))),
	}
}

func TestNoLookAlikeGoesOn(t *testing.T) {
	for name, want := range map[string][]string{
		"mcptt-calling-user-id": {string(ann)}, "session-type": {"private"}, "functional-alias-URI": nil, "mcptt-called-party-id": nil, "emergency-ind": nil,
	} {
		for _, claim := range disguises(name, dan) {
			info := infoPart("private", claim, `<v:tone xmlns:v="urn:vendor">low</v:tone>`)
			for _, msg := range []*sipmsg.Message{invite(t, "", info, listPart(bob)), referTo(t, "", entry(bob, "", info))} {
				v := allow(t, msg, callerFacts(everyRight...))
				sent := overWire(t)(v.Invite.Encode(nil))
				assert.Equal(t, want, naiveTexts(t, sent, name), claim)
				assert.Equal(t, []string{"low"}, naiveTexts(t, sent, "tone"))
				assert.Contains(t, v.String(), "is removed")
			}
		}
	}
}

func TestAClientNamesNoCalledPartyOrCallingGroup(t *testing.T) {
	for kind, want := range map[string][]string{"private": {string(bob)}, "first-to-answer": nil, "chat": nil, "prearranged": nil} {
		info := infoPart(kind, element("mcptt-request-uri", fire), element("mcptt-called-party-id", dan), element("mcptt-calling-group-id", rescue))
		sent := must(allow(t, invite(t, "", info, listPart(bob)), callerFacts(everyRight...)).Invite.Encode(nil))
		assert.Equal(t, want, naiveTexts(t, sent, "mcptt-called-party-id"), kind)
		assert.Empty(t, naiveTexts(t, sent, "mcptt-calling-group-id"), kind)
	}
}

func TestNoSecretIsRelayed(t *testing.T) {
	const secret = "open-sesame"
	withToken := infoPart("", element("mcptt-access-token", secret))
	for _, hidden := range slices.Concat(disguises("mcptt-access-token", secret), disguises("MKFC-GKTPs", secret), []string{element("MKFC-GKTPs", secret)}) {
		for _, status := range []int{180, 200, 403} {
			e := onDemand(t, "chat")
			assert.NotContains(t, text(t, e.relayed(e.response(status, "", infoPart("", hidden)))), secret)
		}
		e := onDemand(t, "terminating")
		e.response(200, "")
		assert.NotContains(t, text(t, must(e.info(hidden).Send[0].Encode(nil))), secret)
	}
	e, embedded := onDemand(t, "private"), string(entry(bob, "", withToken))
	sent := text(t, e.relayed(e.response(302, "Contact: <"+embedded+">, <"+embedded+">\nCall-Info: <"+embedded+">\n",
		listPart(identity.URI(embedded)), partOf("application/xml", infoXML("", element("mcptt-access-token", secret))))))
	assert.NotContains(t, sent, secret)
	assert.Contains(t, sent, `uri="`+string(bob)+`"`)
}

func TestHeadersThatGoOn(t *testing.T) {
	const headers = "Privacy: id\nRecv-Info: g.3gpp.mcptt-info\n"
	msg := invite(t, headers+"Contact: <sip:f@h>;isfocus\n", infoPart("private"), listPart(bob))
	e := onDemand(t, "private")
	for _, h := range []sipmsg.Header{
		allow(t, msg, callerFacts(everyRight...)).Invite.Header,
		allow(t, referTo(t, headers, entry(bob, "", infoPart("private"))), callerFacts(everyRight...)).Invite.Header,
		policy.Invitation(must(decide.ReadInvitation(msg, nil)), calleeFacts()).Send[0].Header,
		e.relayed(e.response(180, headers)).Header, e.relayed(e.response(200, headers)).Header,
	} {
		assert.Equal(t, []string{"id", "g.3gpp.mcptt-info"}, []string{h.Get("Privacy"), h.Get("Recv-Info")})
	}
	relayed := func(status int, headers string) sipmsg.Header {
		e := onDemand(t, "private")
		return e.relayed(e.response(status, headers)).Header
	}
	assert.Equal(t, "precondition", relayed(421, "Require: precondition\n").Get("Require"))
	assert.Equal(t, []string{"<sip:a@h>", "<sip:b@h>"}, values(relayed(485, "Contact: <sip:a@h>, <sip:b@h>\n"), "Contact"))
	assert.Empty(t, relayed(486, "Require: timer\nContact: <sip:inner@h>\n").Get("Contact"))
}

func TestRequiredOptionTags(t *testing.T) {
	msg := invite(t, "Require: Timer, precondition\n", infoPart("private"), listPart(bob))
	for _, v := range []decide.Verdict{
		policy.Originating(readCall(t, msg), callerFacts(everyRight...)).Verdict,
		policy.Invitation(must(decide.ReadInvitation(msg, nil)), calleeFacts()).Verdict,
		procedure.Policy(policy).CheckRequire(msg),
	} {
		assert.Equal(t, []string{"420", "precondition"}, []string{outcome(v), v.Header.Get("Unsupported")})
	}
	assert.True(t, procedure.Policy{OptionTags: []procedure.OptionTag{"precondition"}}.CheckRequire(msg).Allowed, "a host's tags add to the library's")
}

func TestUnknownContentEncoding(t *testing.T) {
	v := originate(invite(t, "Content-Encoding: br\n", infoPart("private"), listPart(bob)), nil, callerFacts(everyRight...))
	assert.Equal(t, []string{"415", sipmsg.AcceptEncoding}, []string{outcome(v.Verdict), v.Header.Get("Accept-Encoding")})
}

func TestEarlySessionIsNoOffer(t *testing.T) {
	early := "Content-Disposition: early-session\r\n" + sdpPart(offer("early", false))
	assert.Equal(t, offer("client", false), allow(t, invite(t, "", early, infoPart("private"), listPart(bob)), callerFacts(everyRight...)).Invite.SDP)
}

func TestAnAlertKeepsItsPosition(t *testing.T) {
	badCell := strings.Replace(reportXML("r"), "<CurrentCoordinate>", "<NeighbouringEcgi>000</NeighbouringEcgi><CurrentCoordinate>", 1)
	for alert, want := range map[bool]bool{true: true, false: false} {
		info := infoPart("prearranged", element("mcptt-request-uri", fire), emergency, element("alert-ind", alert))
		sent := text(t, must(allow(t, invite(t, "", info, partOf(sipmsg.TypeMCPTTLocation, badCell)), callerFacts()).Invite.Encode(nil)))
		assert.Equal(t, want, strings.Contains(sent, "4893354"))
		assert.NotContains(t, sent, "NeighbouringEcgi")
	}
}

func TestTheTraceNamesCauses(t *testing.T) {
	msg := invite(t, "", infoPart("private"), listPart(bob))
	assert.Contains(t, originate(msg, nil, decide.OriginatingFacts{}).String(), "P-Asserted-Identity has "+string(annRadio))
	facts := callerFacts(everyRight...)
	facts.Profile.Problems = []profile.Problem{{Element: "status", Line: 4, Text: "is read as <Status>"}}
	assert.Contains(t, allow(t, msg, facts).String(), "line 4: <status> is read as <Status>")

	msg.Header.Delete("P-Asserted-Identity")
	assert.Contains(t, originate(msg, nil, decide.OriginatingFacts{}).String(), "the request has no P-Asserted-Identity")
}

func TestNothingGrows(t *testing.T) {
	var declarations, unknown strings.Builder
	for i := range 200 {
		fmt.Fprintf(&declarations, ` xmlns:n%d="urn:vendor:%s"`, i, strings.Repeat("x", 100))
		fmt.Fprintf(&unknown, "<n%d:e/><n0:e/><n1:e/>", i)
	}
	body := strings.Replace(infoXML("private", unknown.String()), ">", declarations.String()+">", 1)
	sent := must(allow(t, invite(t, "", partOf(sipmsg.TypeMCPTTInfo, body), listPart(bob)), callerFacts(everyRight...)).Invite.Encode(nil))
	assert.Less(t, len(sent.Body), 2*len(body)+2048)
}

func TestWhatCannotBeSentGets413(t *testing.T) {
	long := func(kib int) string { return strings.Repeat("x", kib<<10) }
	facts := callerFacts(everyRight...)
	facts.Session.SDP += "a=" + long(700) + "\r\n"
	refer := referTo(t, "", entry(bob, "", infoPart("private", element("note", long(400)))))
	v := originate(refer, nil, facts)
	assert.Equal(t, decide.OriginatingResult{Verdict: v.Verdict}, v)
	assert.Equal(t, sipmsg.StatusRequestEntityTooLarge, v.Reply(refer).Status, "in place of the 200")

	crowded := invite(t, strings.Repeat("Accept-Contact: *;audio\n", 246)+"Contact: <sip:f@h>;isfocus\n", infoPart("private"), listPart(bob))
	assert.Equal(t, "413", outcome(originate(crowded, nil, facts).Verdict))
	assert.Equal(t, "413", outcome(policy.Invitation(must(decide.ReadInvitation(crowded, nil)), calleeFacts()).Verdict))

	facts = callerFacts(everyRight...)
	facts.LastLocationAt = now
	facts.LastLocation = must(location.Parse([]byte(reportXML(long(1100)))))
	talking := request(t, sipmsg.INVITE, "", infoPart("private"), listPart(bob), sdpPart(offer("client", true)))
	assert.Nil(t, allow(t, talking, facts).Invite.Location, "a position is not worth a call")
}

func TestStoredValuesLetGoOfTheMessage(t *testing.T) {
	const size = 200 << 10
	note, header := `<v:note xmlns:v="urn:vendor">`+strings.Repeat("x", size)+"</v:note>", "Subject: "+strings.Repeat("x", size)+"\n"
	facts := callerFacts(everyRight...)
	assert.Less(t, wiretest.Kept(func() any {
		v := allow(t, invite(t, header, infoPart("chat", element("mcptt-request-uri", fire), note)), facts)
		return []any{v.State, v.Affiliate}
	}), size/4)
	assert.Less(t, wiretest.Kept(func() any {
		return allow(t, referTo(t, header+"Resource-Priority: mcpttp.15\n", entry(bob, "", infoPart("private", emergency, note))), facts).State
	}), size/4)
	assert.Less(t, wiretest.Kept(func() any {
		msg := invite(t, header+"Contact: <sip:f@h>;isfocus\n", infoPart("private", element("mcptt-request-uri", bob), element("mcptt-calling-user-id", ann), note))
		return policy.Invitation(must(decide.ReadInvitation(msg, nil)), calleeFacts()).Changes
	}), size/4)
	assert.Less(t, wiretest.Kept(func() any {
		e, facts := onDemand(t, "private"), senderFacts(everyRight...)
		out := policy.Call(readCall(t, invite(t, header, infoPart("private", note), listPart(bob))), facts)
		facts.Stored.Apply(out.Changes...)
		ok := responseTo(out.Send[0], 200)
		ok.Response = e.read(200, header+farHeaders, sdpPart(answer), infoPart("", element("mcptt-called-party-id", bob), note))
		return policy.Event(ok, facts).Changes
	}), size/4)
	assert.Less(t, wiretest.Kept(func() any {
		body := must((&location.Document{Service: mcx.MCData, Configuration: everyMinute}).Marshal(nil))
		padded := strings.Replace(string(body), "</location-info>", note+"</location-info>", 1)
		msg := request(t, sipmsg.MESSAGE, header, partOf(sipmsg.TypeMCDataLocation, padded), listPart(bob))
		return positions.Configure(must(positioning.ReadConfigurationRequest(msg, nil)), toConfigure).Send[0].Location.Configuration
	}), size/4)
}

func TestAnInfoThatCannotGoOnGets413(t *testing.T) {
	e := onDemand(t, "private")
	e.response(200, "")
	info := new(mcpttinfo.Info)
	require.NoError(t, info.SetExtension("note", optional.Of(strings.Repeat("x", 1<<20))))
	out := policy.Info(info, e.in("server", unknownFacts()))
	assert.Equal(t, "413", did(out))
	assert.Empty(t, out.Changes)
}

func TestNoHeaderCarriesATokenOn(t *testing.T) {
	quoted := url.QueryEscape(element("MCPTT-access-token", "open-sesame"))
	headers := "Contact: <sip:f@h>;isfocus\nAccept-Contact: *;audio\nP-Asserted-Identity: <sip:a@h?body=" + quoted + ">\n"
	for _, name := range []string{"Accept-Contact", "Reject-Contact", "Privacy", "Recv-Info", "Resource-Priority"} {
		headers += name + ": " + quoted + "\n"
	}
	msg := invite(t, headers, infoPart("private"), listPart(bob))
	for _, next := range []*decide.Request{
		allow(t, msg, callerFacts(everyRight...)).Invite, policy.Invitation(must(decide.ReadInvitation(msg, nil)), calleeFacts()).Send[0],
	} {
		assert.NotContains(t, text(t, must(next.Encode(nil))), "open-sesame")
		assert.Equal(t, []string{"*;audio"}, values(next.Header, "Accept-Contact"))
	}
}

// Each shape is one that a writer is tempted to spell at greater length.
func TestNoShapeGrowsInAnyDocument(t *testing.T) {
	many := func(s string) string { return strings.Repeat(s, 3000) }
	vendor := `urn:vendor:` + strings.Repeat("x", 200)
	for name, shape := range map[string]string{
		"CDATA":               "<x><![CDATA[" + many("<&") + "]]></x>",
		"brackets":            "<x>" + many(">") + "</x>",
		"ends of CDATA":       "<x>" + many("]]&gt;") + "</x>",
		"quotes":              "<x a='" + many(`"`) + "' b=\"" + many("'>") + "\"/>",
		"line ends":           "<x>" + many("\r\t\n") + "</x>",
		"empty elements":      many("<x/>"),
		"a prefix from above": many("<v:x/>"),
		"attributes":          many(`<x v:a=""/>`),
		"default namespaces":  `<x xmlns="` + vendor + `">` + many("<y/><v:y/>") + "</x>",
		"later elements":      many("<req-type>a</req-type>"),
		"later addresses":     many("<partner-mcptt-id/>"),
	} {
		declare := func(doc string) string { return strings.Replace(doc, ">", ` xmlns:v="`+vendor+`">`, 1) }
		for _, extra := range []string{shape, element("anyExt", shape)} {
			info := partOf(sipmsg.TypeMCPTTInfo, declare(infoXML("private", element("alert-ind", true), extra)))
			report := partOf(sipmsg.TypeMCPTTLocation, declare(strings.Replace(reportXML("r"), "</Report>", extra+"</Report>", 1)))
			list := partOf(sipmsg.TypeResourceLists, declare(`<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="sip:a@h"/>`+extra+"</list></resource-lists>"))
			e := onDemand(t, "private")
			for _, sent := range []*sipmsg.Message{
				must(allow(t, invite(t, "", info, report, listPart(bob)), callerFacts(everyRight...)).Invite.Encode(nil)),
				e.relayed(e.response(403, "", info, report, list)),
			} {
				came := map[sipmsg.MediaType]part{sipmsg.TypeMCPTTInfo: info, sipmsg.TypeMCPTTLocation: report, sipmsg.TypeResourceLists: list}
				for _, p := range must(sent.Parts()) {
					assert.LessOrEqual(t, len(p.Body), 2*len(came[p.Type])+2048, "%s in %s", name, p.Type)
				}
			}
		}
	}
}
