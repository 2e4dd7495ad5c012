package mcpttinfo_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

type info = mcpttinfo.Info

func wrap(name, child, text string) string {
	return fmt.Sprintf(`<%s type="Normal"><mcptt%s>%s</mcptt%[2]s></%[1]s>`, name, child, text)
}

func ext(s string) string { return "<anyExt>" + s + "</anyExt>" }

// Each element of TS 24.379 F.1.3 beside its value, both ways.
func TestElements(t *testing.T) {
	const text = "sip:x@mc.example"
	x := uri(text)
	for element, want := range map[string]info{
		wrap("mcptt-access-token", "String", token):     {AccessToken: optional.Of(mcpttinfo.NewToken(token))},
		`<session-type>first-to-answer</session-type>`:  {SessionType: mcpttinfo.FirstToAnswer},
		wrap("mcptt-request-uri", "URI", text):          {RequestURI: x},
		wrap("mcptt-calling-user-id", "URI", text):      {CallingUser: x},
		wrap("mcptt-called-party-id", "URI", text):      {CalledParty: x},
		wrap("mcptt-calling-group-id", "URI", text):     {CallingGroup: x},
		wrap("required", "Boolean", "true"):             {Required: yes},
		wrap("emergency-ind", "Boolean", "false"):       {Emergency: no},
		wrap("alert-ind", "Boolean", "true"):            {Alert: yes},
		wrap("imminentperil-ind", "Boolean", "true"):    {ImminentPeril: yes},
		`<broadcast-ind>true</broadcast-ind>`:           {Broadcast: yes},
		`<mc-org>A &amp; E</mc-org>`:                    {Org: optional.Of("A & E")},
		`<floor-state>floor-idle</floor-state>`:         {FloorState: mcpttinfo.FloorIdle},
		wrap("associated-group-id", "URI", text):        {AssociatedGroup: x},
		wrap("originated-by", "URI", text):              {OriginatedBy: x},
		wrap("mcptt-client-id", "String", "urn:uuid:7"): {ClientID: optional.Of("urn:uuid:7")},
		wrap("alert-ind-rcvd", "Boolean", "true"):       {AlertReceived: yes},
		`<gw-mcptt-usage>true</gw-mcptt-usage>`:         {GatewayUsage: yes},

		ext(`<ambient-listening-type>remote-init</ambient-listening-type>`):            {AmbientListening: mcpttinfo.RemoteInit},
		ext(`<release-reason>not selected for call</release-reason>`):                  {ReleaseReason: mcpttinfo.NotSelected},
		ext(`<request-type>group-selection-change-request</request-type>`):             {RequestType: mcpttinfo.GroupChangeRequest},
		ext(`<response-type>group-selection-change-response</response-type>`):          {ResponseType: mcpttinfo.GroupChangeResponse},
		ext(`<urgency-ind>low</urgency-ind>`):                                          {Urgency: mcpttinfo.UrgencyLow},
		ext(`<time-of-request>2030-01-02T03:04:05</time-of-request>`):                  {TimeOfRequest: full(mcx.MCPTT).TimeOfRequest},
		ext(`<selected-group-change-outcome>fail</selected-group-change-outcome>`):     {GroupChangeOutcome: mcpttinfo.Fail},
		ext(`<affiliation-required>true</affiliation-required>`):                       {AffiliationRequired: yes},
		ext(`<remotely-initiated-call-outcome>fail</remotely-initiated-call-outcome>`): {RemoteCallOutcome: mcpttinfo.Fail},
		ext(`<notify-remote-user>false</notify-remote-user>`):                          {NotifyRemoteUser: no},
		ext(wrap("functional-alias-URI", "URI", text)):                                 {CallingAlias: x},
		ext(`<emergency-alert-area-ind>true</emergency-alert-area-ind>`):               {InEmergencyArea: yes},
		ext(`<group-geo-area-ind>true</group-geo-area-ind>`):                           {InGroupArea: yes},
		ext(wrap("non-acknowledged-user", "URI", text)):                                {NonAcknowledgedUsers: []optional.Value[identity.URI]{x}},
		ext(`<call-to-functional-alias-ind>true</call-to-functional-alias-ind>`):       {CallToAlias: yes},
		ext(wrap("emergency-ind-rcvd", "Boolean", "true")):                             {EmergencyReceived: yes},
		ext(wrap("called-functional-alias-URI", "URI", text)):                          {CalledAlias: x},
	} {
		assert.Equal(t, &want, parse(t, inParams(element)), element)
		assert.Contains(t, marshal(t, &want, nil), "<mcptt-Params>"+element+"</mcptt-Params>")
		want.Service = mcx.MCData
		assert.Equal(t, &want, parse(t, asMCData(inParams(element))), element)
	}
}

func TestEveryFieldRoundTrips(t *testing.T) {
	for field, value := range reflect.VisibleFields(reflect.TypeFor[info]()) {
		if value.IsExported() {
			require.False(t, reflect.ValueOf(*full(mcx.MCData)).Field(field).IsZero(), "full lacks %s", value.Name)
		}
	}
	for _, service := range services {
		want := full(service)
		text := marshal(t, want, nil)
		got := parse(t, text)
		assert.Equal(t, must(want.GroupKeys.All()), must(got.GroupKeys.All()))
		got.GroupKeys = want.GroupKeys
		assert.Equal(t, want, got)
		valid(t, text)
	}
}

func TestMCDataForms(t *testing.T) {
	text := marshal(t, &info{
		Service: mcx.MCData, RequestType: "Group-SDS", Alert: yes, Emergency: yes, ImminentPeril: no, Controller: uri("sip:c@x"),
	}, nil)
	assert.Contains(t, text, `<mcdatainfo xmlns="`+mcdataSpace+`"><mcdata-Params><request-type>group-sds</request-type>`+
		asMCData(wrap("alert-ind", "Boolean", "true")+wrap("mcptt-controller-psi", "URI", "sip:c@x"))+
		ext(`<emergency-ind>true</emergency-ind><imminentperil-ind>false</imminentperil-ind>`))
}

func TestZeroValues(t *testing.T) {
	var none *info
	assert.Equal(t, marshal(t, new(info), nil), marshal(t, new(info), annHop))
	assert.Equal(t, new(info), parse(t, marshal(t, new(info), nil)))
	assert.False(t, none.IsEncrypted())
	assert.Nil(t, decrypt(t, none, annHop))
	assert.True(t, none.Extension("used-priority").IsZero())
	assert.Empty(t, none.ExtensionNames())
	assert.Empty(t, mcpttinfo.Token{}.Reveal())
	assert.Empty(t, must(mcpttinfo.GroupKeys{}.All()))
	assert.Equal(t, "(absent)", fmt.Sprint(mcpttinfo.GroupKeys{}))
	assert.Equal(t, "null", string(must(json.Marshal(mcpttinfo.GroupKeys{}))))
	valid(t, marshal(t, new(info), nil))
}

func TestMarshalRefuses(t *testing.T) {
	for cause, i := range map[string]info{
		"Service(9)":                {Service: 9},
		"<mc-org> has a character":  {Org: optional.Of("\x00")},
		"<mcpttString> has a char":  {AccessToken: optional.Of(mcpttinfo.NewToken(token + "\xff"))},
		"a year outside 1 to 9999":  {TimeOfRequest: optional.Of(time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC))},
		"<session-type> has a char": {SessionType: "\x01"},
	} {
		_, err := i.Marshal(annHop)
		require.ErrorIs(t, err, mcx.ErrMalformed)
		assert.ErrorContains(t, err, cause)
		assert.NotContains(t, err.Error(), token)
	}
}

func TestTimeOfRequest(t *testing.T) {
	for in, out := range map[string]string{
		"2030-01-02T03:04:05.25":    "2030-01-02T03:04:05",
		"2030-01-02T03:04:05Z":      "2030-01-02T03:04:05",
		"2030-01-02T03:04:05+00:00": "2030-01-02T03:04:05",
		"2030-01-02T03:04:05-05:30": "2030-01-02T08:34:05",
		"2030-01-02T23:04:05+20:00": "2030-01-02T03:04:05",
		"2030-01-31T24:00:00":       "2030-02-01T00:00:00",
	} {
		text := marshal(t, parse(t, inParams("<time-of-request>"+in+"</time-of-request>")), nil)
		assert.Contains(t, text, ">"+out+"<")
		valid(t, text)
	}
}

func TestGroupKeys(t *testing.T) {
	const gktp = `<GKTP xmlns="urn:3gpp:ns:mcpttGKTP:1.0" id="a"> 0A0b </GKTP>`
	keys := func(s string) string { return "<MKFC-GKTPs>" + s + "</MKFC-GKTPs>" }
	want := []mcpttinfo.GroupKey{{ID: "a", Payload: []byte{10, 11}}}
	for _, text := range []string{
		inParams(keys(gktp + "<v:GKTP>00</v:GKTP>")),
		inParams(keys(gktp) + keys(" "+gktp)),
		`<mcpttinfo>` + keys(`<GKTP id="a">0a0b</GKTP>`) + `</mcpttinfo>`,
	} {
		i := parse(t, text)
		assert.Equal(t, want, must(i.GroupKeys.All()))
		valid(t, marshal(t, i, nil))
	}
	for _, content := range []string{"0a0b", "<GKTP>xyz</GKTP>", "<GKTP><v:x/></GKTP>"} {
		_, err := parse(t, inParams(keys(content))).GroupKeys.All()
		assert.ErrorIs(t, err, mcx.ErrMalformed, content)
	}

	// The plaintext counts on the default namespace of its place.
	i := parse(t, inParams(`<m:MKFC-GKTPs xmlns:m="`+mcpttSpace+`" xmlns="urn:3gpp:ns:mcpttGKTP:1.0">`+
		encrypt(`<GKTP id="a">0a0b</GKTP>`)+`</m:MKFC-GKTPs>`))
	_, err := i.GroupKeys.All()
	assert.ErrorIs(t, err, optional.ErrEncrypted)
	opened := decrypt(t, parse(t, marshal(t, i, nil)), annHop)
	assert.Equal(t, want, must(opened.GroupKeys.All()))
	assert.Contains(t, marshal(t, opened, xmlsec.Clear()), "<GKTP id=")
	assert.NotContains(t, marshal(t, opened, bobHop), "<GKTP")
}

func TestSecretsNeverPrint(t *testing.T) {
	clearInfo := parse(t, marshal(t, full(mcx.MCPTT), nil))
	mislabelled := parse(t, inParams(`<mcptt-access-token type="Encrypted">`+token+`</mcptt-access-token>`))
	opened := decrypt(t, parse(t, marshal(t, clearInfo, annHop)), annHop)
	var out bytes.Buffer
	for _, i := range []*info{clearInfo, mislabelled, opened} {
		t, _ := i.AccessToken.Get()
		for _, v := range []any{i, *i, []info{*i}, struct{ i info }{*i}, i.AccessToken, t, &t, i.GroupKeys} {
			for _, verb := range []string{"%v", "%+v", "%#v"} {
				fmt.Fprintf(&out, verb, v)
			}
			out.Write(must(json.Marshal(v)))
			slog.New(slog.NewTextHandler(&out, nil)).Info("", "v", v)
			slog.New(slog.NewJSONHandler(&out, nil)).Info("", "v", v)
		}
		fmt.Fprintf(&out, "%s %q %s", i, i, i.GroupKeys)
	}
	for _, content := range []string{
		wrap("mcptt-access-token", "String", token) + wrap("mcptt-access-token", "String", token+"2"),
		wrap("mcptt-access-token", "String", token+"&"),
		wrap("emergency-ind", "Boolean", token),
		sealed("mcptt-access-token", "<"+token+">"),
		sealed("mcptt-access-token", "<"+token+"/>"),
	} {
		i, err := mcpttinfo.Parse([]byte(inParams(content)))
		if err == nil {
			_, err = i.Decrypt(annHop)
		}
		require.Error(t, err, content)
		fmt.Fprintf(&out, "%v %#v", err, err)
	}
	assert.Contains(t, out.String(), "(hidden)")
	assert.NotContains(t, out.String(), token)
	assert.NotContains(t, out.String(), "c0ffee")
}

func TestStringCannotBeForged(t *testing.T) {
	i := info{Service: mcx.MCData, Org: optional.Of("a\nb"), ClientID: optional.Of("x alert-ind=true")}
	assert.Equal(t, `mcdata-info{mc-org="a\nb" mcdata-client-id="x alert-ind=true"}`, i.String())
}

func TestFind(t *testing.T) {
	part := func(service mcx.Service, body string) sipmsg.Part {
		return sipmsg.Part{Type: mcpttinfo.MediaType(service), Body: []byte(body)}
	}
	ptt, data := part(mcx.MCPTT, inParams("<mc-org>Z\xfcrich</mc-org>")), part(mcx.MCData, asMCData(inParams("")))
	ptt.Params = "charset=ISO-8859-1"
	assert.Equal(t, &info{Org: optional.Of("Zürich")}, must(mcpttinfo.Find([]sipmsg.Part{data, ptt}, mcx.MCPTT)))
	assert.Equal(t, &info{Service: mcx.MCData}, must(mcpttinfo.Find([]sipmsg.Part{data, ptt}, mcx.MCData)))
	assert.Nil(t, must(mcpttinfo.Find([]sipmsg.Part{data}, mcx.MCPTT)))
	for cause, parts := range map[string][]sipmsg.Part{
		"two mcptt-info parts":         {ptt, ptt},
		"holds the document of MCData": {part(mcx.MCPTT, string(data.Body))},
		"mcptt-info: malformed":        {part(mcx.MCPTT, strings.Repeat("<", 3))},
	} {
		i, err := mcpttinfo.Find(parts, mcx.MCPTT)
		assert.Nil(t, i)
		assert.ErrorIs(t, err, mcx.ErrMalformed)
		assert.ErrorContains(t, err, cause)
	}
}

func TestAppend(t *testing.T) {
	info := &mcpttinfo.Info{SessionType: mcpttinfo.Chat}
	want, err := info.Marshal(nil)
	require.NoError(t, err)
	for _, room := range []int{6, 50, 4096} {
		got, err := info.Append(append(make([]byte, 0, room), "before"...), nil)
		require.NoError(t, err)
		assert.Equal(t, "before"+string(want), string(got))
	}
	got, err := (&mcpttinfo.Info{Org: optional.Of("\x00")}).Append([]byte("before"), nil)
	require.ErrorIs(t, err, mcx.ErrMalformed)
	assert.Equal(t, "before", string(got))
}
