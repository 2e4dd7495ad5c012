package mcpttinfo_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

const (
	mcpttSpace  = "urn:3gpp:ns:mcpttInfo:1.0"
	mcdataSpace = "urn:3gpp:ns:mcdataInfo:1.0"
	token       = "t0p-s3cret"
)

var (
	services = []mcx.Service{mcx.MCPTT, mcx.MCData}

	annHop = newHop(1, "sip:ann@mc.example")
	bobHop = newHop(2, "sip:bob@mc.example")

	yes, no = optional.Of(true), optional.Of(false)
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newHop(id xmlsec.KeyID, user identity.URI) *xmlsec.Hop {
	key := must(xmlsec.NewKey(id, []byte("0123456789abcdef")))
	return must(xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: user}))
}

func uri(s string) optional.Value[identity.URI] { return optional.Of(identity.URI(s)) }

// These put content in its place. The prefix v is a vendor's.
func inRoot(s string) string {
	return `<mcpttinfo xmlns="` + mcpttSpace + `" xmlns:v="urn:vendor">` + s + `</mcpttinfo>`
}

func inParams(s string) string { return inRoot(`<mcptt-Params>` + s + `</mcptt-Params>`) }

// asMCData turns a document of ours into its twin.
var asMCData = strings.NewReplacer("mcptt", "mcdata").Replace

func encrypt(plaintext string) string { return string(must(annHop.EncryptElement([]byte(plaintext)))) }

// sealed returns an element whose content is encrypted for annHop.
func sealed(name, plaintext string) string {
	return fmt.Sprintf(`<%s type="Encrypted">%s</%[1]s>`, name, encrypt(plaintext))
}

func parse(tb testing.TB, text string) *mcpttinfo.Info {
	tb.Helper()
	info, err := mcpttinfo.Parse([]byte(text))
	require.NoError(tb, err, text)
	return info
}

func marshal(tb testing.TB, info *mcpttinfo.Info, hop *xmlsec.Hop) string {
	tb.Helper()
	data, err := info.Marshal(hop)
	require.NoError(tb, err)
	return string(data)
}

func decrypt(tb testing.TB, info *mcpttinfo.Info, hop *xmlsec.Hop) *mcpttinfo.Info {
	tb.Helper()
	opened, err := info.Decrypt(hop)
	require.NoError(tb, err)
	return opened
}

// valid has xmllint check a document, in a subtest that is skipped without it.
func valid(t *testing.T, text string) {
	t.Helper()
	schema := testenv.MCPTTInfo
	if strings.Contains(text, "<mcdatainfo") {
		schema = testenv.MCDataInfo
	}
	t.Run("xmllint", func(t *testing.T) { testenv.Valid(t, schema, []byte(text)) })
}

// full has a value in every field, and no two URIs alike.
func full(service mcx.Service) *mcpttinfo.Info {
	return &mcpttinfo.Info{
		Service: service, SessionType: mcpttinfo.Chat, AccessToken: optional.Of(mcpttinfo.NewToken(token)),
		ClientID: optional.Of("urn:uuid:7"), Org: optional.Of("Fire & <Rescue>"), FloorState: mcpttinfo.FloorTaken,
		GroupKeys:  mcpttinfo.NewGroupKeys(mcpttinfo.GroupKey{ID: "k1", Payload: []byte{0xC0, 0xFF, 0xEE}}),
		Controller: uri("sip:psi@mc.example"), RequestURI: uri("sip:request@mc.example"), CallingUser: uri("sip:calling@mc.example"),
		CalledParty: uri("sip:called@mc.example"), CallingGroup: uri("sip:group@mc.example"),
		AssociatedGroup: uri("sip:associated@mc.example"), OriginatedBy: uri("sip:origin@mc.example"),
		Emergency: yes, Alert: no, ImminentPeril: yes, Broadcast: no, EmergencyReceived: yes, AlertReceived: no,
		Required: yes, GatewayUsage: no,
		CallingAlias: uri("sip:chief@mc.example"), CalledAlias: uri("sip:medic@mc.example"), CallToAlias: yes,
		AmbientListening: mcpttinfo.LocalInit, ReleaseReason: mcpttinfo.NotSelected, RequestType: mcpttinfo.CallBackRequest,
		ResponseType: mcpttinfo.CallBackResponse, Urgency: mcpttinfo.UrgencyHigh,
		TimeOfRequest:      optional.Of(time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)),
		GroupChangeOutcome: mcpttinfo.Success, RemoteCallOutcome: mcpttinfo.Fail,
		AffiliationRequired: yes, NotifyRemoteUser: no, InEmergencyArea: yes, InGroupArea: no,
		NonAcknowledgedUsers: []optional.Value[identity.URI]{uri("sip:late1@mc.example"), uri("sip:late2@mc.example")},
	}
}
