package decide_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

const features = `+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`

func TestOutgoingHeaders(t *testing.T) {
	v := allow(t, invite(t, "a: *;+g.3gpp.mcptt\nj: *;video\nRoute: <sip:elsewhere>\nP-Preferred-Identity: <sip:chief@ims.example>\n"+
		"Resource-Priority: mcpttp.3\nx: 600;refresher=uas\n", infoPart("private"), listPart(bob)), callerFacts(profile.PrivateCall))
	assert.Nil(t, v.Reply(invite(t, "")), "the reply comes from further on")
	assert.Equal(t, decide.Recipient{ID: focus}, v.Invite.Recipient)
	msg := overWire(t)(v.Invite.Encode(nil))
	assert.Equal(t, "INVITE sip:focus@mc.example SIP/2.0", msg.StartLine())
	assert.Equal(t, sipmsg.Header{
		{Name: "Contact", Value: "<sip:pf@mc.example>;" + features},
		{Name: "P-Asserted-Identity", Value: "<sip:radio1@ims.example>"},
		{Name: "Accept-Contact", Value: "*;+g.3gpp.mcptt"},
		{Name: "Reject-Contact", Value: "*;video"},
		{Name: "Supported", Value: "timer"},
		{Name: "Session-Expires", Value: "600"},
		{Name: "P-Asserted-Service", Value: "urn:urn-7:3gpp-service.ims.icsi.mcptt"},
		{Name: "Resource-Priority", Value: "mcpttp.3"},
		{Name: "Content-Type", Value: "multipart/mixed;boundary=MCX-part"},
	}, msg.Header)
}

func TestSessionInterval(t *testing.T) {
	for header, want := range map[string]string{"": "1200", "x: 9000\n": "1200", "x: 300\n": "300", "x: 1\n": "1200", "x: soon\n": "1200"} {
		call := readCall(t, invite(t, header, infoPart("private"), listPart(bob)))
		v := decide.Policy{SessionTimer: 20 * time.Minute}.Originating(call, callerFacts(profile.PrivateCall))
		assert.Equal(t, want, v.Invite.Header.Get("Session-Expires"), header)
	}
}

func TestWhatIsForwardedIsWhatWasChecked(t *testing.T) {
	claims := element("mcptt-calling-user-id", dan) + element("mcptt-access-token", "open-sesame") +
		element("mcptt-request-uri", fire) + element("called-functional-alias-URI", guard) + element("functional-alias-URI", driver)
	var absent optional.Value[identity.URI]
	for kind, want := range map[string][2]optional.Value[identity.URI]{
		"private":         {optional.Of(bob), optional.Of(guard)},
		"first-to-answer": {absent, absent},
		"prearranged":     {optional.Of(fire), optional.Of(guard)},
		"chat":            {optional.Of(fire), optional.Of(guard)},
	} {
		msg, facts := invite(t, "", infoPart(kind, claims), listPart(bob)), callerFacts(everyRight...)
		out := allow(t, msg, facts).Invite
		assert.Equal(t, optional.Of(ann), out.Info.CallingUser, kind)
		assert.Equal(t, want, [2]optional.Value[identity.URI]{out.Info.RequestURI, out.Info.CalledAlias}, kind)
		assert.Equal(t, absent, out.Info.CallingAlias, "%s: the alias is not active", kind)
		assert.Equal(t, kind == "chat" || kind == "prearranged", out.Targets == nil, kind)
		assert.NotContains(t, text(t, must(out.Encode(nil))), "open-sesame", kind)

		facts.ActiveAliases = identity.NewSet(driver)
		assert.Equal(t, optional.Of(driver), allow(t, msg, facts).Invite.Info.CallingAlias, kind)
	}
	assert.Equal(t, absent, allow(t, invite(t, "", infoPart("private"), listPart(bob)), callerFacts(everyRight...)).Invite.Info.RequestURI)
}

func TestUnknownXMLGoesOnAndUnknownPartsDoNot(t *testing.T) {
	info := infoPart("private", `<v:tone xmlns:v="urn:vendor">A&amp;B</v:tone>`, element("alert-ind", 1), `<key xmlns="urn:vendor" type="encrypted">QUJD</key>`)
	call := readCall(t, invite(t, "", partOf("text/plain", "a note"), info, listPart(bob)))
	v := policy.Originating(call, callerFacts(everyRight...))
	sent := text(t, must(v.Invite.Encode(nil)))
	assert.Contains(t, sent, `<v:tone xmlns:v="urn:vendor">A&amp;B</v:tone>`)
	assert.Contains(t, sent, `type="encrypted">QUJD<`)
	assert.Equal(t, yes, v.Invite.Info.Alert)
	assert.NotContains(t, sent, "a note")
	assert.Contains(t, v.String(), "text/plain (6 bytes) is left out")

	v.Invite.Other = call.Other
	assert.Contains(t, text(t, must(v.Invite.Encode(nil))), "a note")
}

func TestForwardedAnswerMode(t *testing.T) {
	for _, c := range []struct {
		answer, priv      string
		byInvite, byRefer [2]string
	}{
		{"auto;require", "", [2]string{"Auto;require", ""}, [2]string{"Auto;require", ""}},
		{"Manual", "AUTO", [2]string{"", "Auto"}, [2]string{"", "Auto"}},
		{"Auto", "Manual", [2]string{"Auto", ""}, [2]string{"Auto", "Manual"}},
		{"Sometimes", "Never", [2]string{}, [2]string{}},
	} {
		lines, escaped := "Answer-Mode: "+c.answer+"\n", "Answer-Mode="+c.answer+"&"
		if c.priv != "" {
			lines, escaped = lines+"Priv-Answer-Mode: "+c.priv+"\n", escaped+"Priv-Answer-Mode="+c.priv+"&"
		}
		for msg, want := range map[*sipmsg.Message][2]string{
			invite(t, lines, infoPart("private"), listPart(bob)):                          c.byInvite,
			referTo(t, "Answer-Mode: Manual\n", entry(bob, escaped, infoPart("private"))): c.byRefer,
		} {
			h := allow(t, msg, callerFacts(everyRight...)).Invite.Header
			assert.Equal(t, want, [2]string{h.Get("Answer-Mode"), h.Get("Priv-Answer-Mode")}, "%s %v", msg.Method, c)
		}
	}
}

func TestLocationReport(t *testing.T) {
	stored := must(location.Parse([]byte(reportXML("stored"))))
	encrypted := must(location.Parse(must(stored.Marshal(keyed(1, ann, "")))))
	unwritable := &location.Document{Report: &location.Report{ID: "\x00"}}
	own, broken := reportPart("own"), partOf(sipmsg.TypeMCPTTLocation, "<location-info")
	for name, c := range map[string]struct {
		kind         string
		floor, right bool
		sent         part
		stored       *location.Document
		want, trace  string
	}{
		"the client's":             {"private", true, true, own, stored, "own", "client's location"},
		"the older media type":     {"private", true, true, partOf("application/vnd.3gpp.location-info+xml", reportXML("own")), nil, "own", ""},
		"the stored one":           {"prearranged", true, true, "", stored, "stored", "stored location"},
		"no floor request":         {"private", false, true, own, stored, "", "implicit floor request"},
		"no right":                 {"prearranged", true, false, own, stored, "", "allow-location-info-when-talking is absent"},
		"a chat needs neither":     {"chat", false, false, own, stored, "own", ""},
		"but for the stored one":   {"chat", true, false, "", stored, "", ""},
		"unreadable":               {"private", true, true, broken, stored, "stored", "the location report is left out: location-info: malformed"},
		"broken base64":            {"private", true, true, "Content-Transfer-Encoding: base64\r\n" + own, nil, "", "application/octet-stream"},
		"undecryptable":            {"chat", true, true, partOf(sipmsg.TypeMCPTTLocation, string(must(encrypted.Marshal(nil)))), nil, "", "left out"},
		"no report in the body":    {"chat", true, true, partOf(sipmsg.TypeMCPTTLocation, "<location-info/>"), nil, "", "has no Report"},
		"stored, still encrypted":  {"private", true, true, "", encrypted, "", "still encrypted"},
		"stored, and not writable": {"private", true, true, "", unwritable, "", "a location report is left out"},
		"stored for MCData":        {"private", true, true, "", &location.Document{Service: mcx.MCData, Report: stored.Report}, "", "not MCPTT's"},
	} {
		facts := callerFacts(profile.PrivateCall)
		facts.Profile.Rights[profile.LocationWhenTalking], facts.LastLocation, facts.LastLocationAt = true, c.stored, now
		if !c.right {
			delete(facts.Profile.Rights, profile.LocationWhenTalking)
		}
		parts := []part{sdpPart(offer("client", c.floor)), infoPart(c.kind, element("mcptt-request-uri", fire)), listPart(bob)}
		if c.sent != "" {
			parts = append(parts, c.sent)
		}
		v := allow(t, request(t, sipmsg.INVITE, "", parts...), facts)
		assert.Contains(t, v.String(), c.trace, name)
		if sent := text(t, must(v.Invite.Encode(nil))); c.want == "" {
			assert.NotContains(t, sent, "location-info", name)
		} else {
			assert.Contains(t, sent, "Content-Type: application/vnd.3gpp.mcptt-location-info+xml", name)
			assert.Contains(t, sent, `ReportID="`+c.want+`"`, name)
		}
	}
}

func TestOnlyTheFirstReportOfADocumentGoesOn(t *testing.T) {
	s := goodSituation("chat", false)
	s.Location = &location.Document{Report: &location.Report{ID: "1"}, MoreReports: []location.Report{{ID: "2"}}, Request: &location.Request{ID: "3"}}
	assert.Equal(t, &location.Document{Report: &location.Report{ID: "1"}}, s.decide().Invite.Location)
}

func TestEncodeRefusesWhatWouldBreakOut(t *testing.T) {
	for name, change := range map[string]func(*decide.Request){
		"no address":  func(r *decide.Request) { r.Contact.URI = "" },
		"the Contact": func(r *decide.Request) { r.Contact.URI = "sip:a>;isfocus" },
		"a header":    func(r *decide.Request) { r.Header.Add("Subject", "a\r\nRoute: <sip:b>") },
		"the URI":     func(r *decide.Request) { r.URI = "sip:a b" },
		"a value":     func(r *decide.Request) { r.Info.ClientID = optional.Of("\x00") },
	} {
		out := goodSituation("private", false).decide().Invite
		change(out)
		_, err := out.Encode(nil)
		assert.Error(t, err, name)
	}
}

func TestOutgoingBodiesAreValid(t *testing.T) {
	loose := partOf("Application/VND.3gpp.mcptt-info", "<mcpttinfo><mcptt-Params><alert-ind> FALSE </alert-ind>"+toAliases+
		"<anyExt><emergency-ind>1</emergency-ind></anyExt><session-type>First-To-Answer</session-type></mcptt-Params></mcpttinfo>")
	v := allow(t, request(t, sipmsg.INVITE, "", reportPart("r"), listPart(bob, cat), loose, sdpPart(offer("client", true))), callerFacts(everyRight...))
	schemas := map[sipmsg.MediaType]testenv.Schema{
		sipmsg.TypeMCPTTInfo: testenv.MCPTTInfo, sipmsg.TypeResourceLists: testenv.ResourceLists, sipmsg.TypeMCPTTLocation: testenv.MCPTTLocation,
	}
	for _, hop := range []*xmlsec.Hop{nil, keyed(1, psi, "")} {
		parts := must(must(v.Invite.Encode(hop)).Parts())
		require.GreaterOrEqual(t, len(parts), 4)
		for _, p := range parts[1:4] {
			testenv.Valid(t, schemas[p.Type], p.Body)
		}
	}
}

func TestMisplacedTokenDoesNotGoOn(t *testing.T) {
	for _, misplaced := range []string{
		element("later", "<kept/>"+element("deeper", element("mcptt-access-token", token))),
		"<kept/>" + element("mcdata-access-token", token),
		`<kept/><mcptt-access-token xmlns="">` + token + "</mcptt-access-token>",
	} {
		call := readCall(t, invite(t, "", infoPart("private", misplaced), listPart(bob)))
		sent := text(t, must(policy.Originating(call, callerFacts(everyRight...)).Invite.Encode(nil)))
		assert.NotContains(t, sent, token)
		assert.Contains(t, sent, "<kept/>")
		assert.Contains(t, string(must(call.Info.Marshal(nil))), token, "the call has changed")
	}
}
