package location_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

func encrypt(plaintext string) []byte {
	return (*xmlenc.Hop)(annHop).AppendEncrypted(nil, []byte(plaintext))
}

func TestKeyedHopEncryptsEveryTypedValue(t *testing.T) {
	for _, service := range services {
		d := fullDocument(service)
		plain, protected := marshal(t, d, nil), marshal(t, d, annHop)
		assert.Equal(t, strings.Count(plain, `type="Normal"`), strings.Count(protected, `type="Encrypted"`))
		for _, child := range []string{"threebytes", "twobytes", "onebyteunsignedhalfrange", "Ecgi", "Ncgi", "SaId", "MbsfnAreaId", "NR5GMbsfsaAreaId"} {
			assert.Contains(t, plain, "</"+child+">")
			assert.NotContains(t, protected, "</"+child+">")
		}
		assert.NotEqual(t, protected, marshal(t, d, annHop), "each IV is fresh")
	}
}

func TestDecrypt(t *testing.T) {
	original := fullDocument(mcx.MCData)
	protected := marshal(t, original, annHop)
	d := parse(t, protected)
	assert.True(t, d.IsEncrypted())
	_, _, err := d.Report.Position.Degrees()
	assert.ErrorIs(t, err, optional.ErrEncrypted)

	opened := decrypt(t, d, annHop)
	assert.Equal(t, parse(t, protected), d, "the receiver is unchanged")
	assert.Same(t, opened, decrypt(t, opened, nil))
	assert.Equal(t, original, parse(t, marshal(t, opened, xmlsec.Clear())))
	_, err = opened.Marshal(nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)

	for _, hop := range []*xmlsec.Hop{nil, xmlsec.Clear(), bobHop} {
		failed, err := d.Decrypt(hop)
		assert.ErrorIs(t, err, xmlsec.ErrDecrypt)
		assert.Nil(t, failed)
		assert.Equal(t, protected, marshal(t, d, hop), "ciphertext is carried as it came")
	}
}

func TestWhatCameEncryptedLeavesEncrypted(t *testing.T) {
	secret := sealed("v:note", "hidden")
	for name, text := range map[string]string{
		"in the root":          inRoot(secret),
		"in anyExt":            inRoot(`<anyExt><Future>` + secret + `</Future></anyExt>`),
		"in a request":         inRoot(`<Request>` + secret + `</Request>`),
		"in a filter":          inRoot(`<Request><LocationFilter><AreaIdentifier/><AreaIn>1</AreaIn>` + secret + `</LocationFilter></Request>`),
		"in a later report":    inRoot(`<Report/><Report>` + secret + `</Report>`),
		"in a point":           inPoint(secret),
		"in a coordinate":      inPoint(sealed("latitude", secret)),
		"in the criteria":      inCriteria(secret),
		"in a trigger":         inCriteria(`<InitialLogOn>` + secret + `</InitialLogOn>`),
		"in an area":           inArea(secret),
		"in information":       inConfiguration("", `<EmergencyLocationInformation><minimumIntervalLength>1</minimumIntervalLength>`+secret+`</EmergencyLocationInformation>`),
		"a value with no type": inLocation(sealed("FunctionalAlias", "<mcpttURI>sip:hidden@mc.example</mcpttURI>")),
	} {
		t.Run(name, func(t *testing.T) {
			d := parse(t, text)
			require.True(t, d.IsEncrypted())
			_, err := d.Decrypt(bobHop)
			assert.ErrorIs(t, err, xmlsec.ErrDecrypt)

			opened := decrypt(t, parse(t, marshal(t, d, nil)), annHop)
			decrypt(t, d, annHop)
			assert.Equal(t, parse(t, text), d)
			_, err = opened.Marshal(nil)
			assert.ErrorIs(t, err, xmlsec.ErrExposed)

			forwarded := marshal(t, opened, bobHop)
			assert.NotContains(t, forwarded, "hidden")
			assert.Contains(t, marshal(t, decrypt(t, parse(t, forwarded), bobHop), xmlsec.Clear()), "hidden")
		})
	}
}

func TestBadPlaintext(t *testing.T) {
	for _, plaintext := range []string{"<threebytes>SECRET</threebytes>", "<SECRET", string(encrypt("1"))} {
		_, err := parse(t, inArea(`<PolygonArea>`+corners(2)+`<Corner><longitude>1</longitude>`+
			sealed("latitude", plaintext)+`</Corner></PolygonArea>`)).Decrypt(annHop)
		require.ErrorIs(t, err, xmlsec.ErrDecrypt)
		assert.ErrorContains(t, err, "<latitude>")
		assert.NotContains(t, err.Error(), "SECRET")
	}
}

func TestEmptyPlaintextIsAbsent(t *testing.T) {
	d := decrypt(t, parse(t, inPoint(`<longitude>1</longitude>`+sealed("latitude", ""))), annHop)
	_, _, err := d.Report.Position.Degrees()
	assert.ErrorIs(t, err, optional.ErrAbsent)
}

func TestPlaintextUsesItsParentsPrefixes(t *testing.T) {
	d := parse(t, `<p:location-info xmlns:p="`+mcpttSpace+`"><p:Report>`+
		sealed("p:mcptt-reporting-uri", "<p:mcpttURI>sip:ann@mc.example</p:mcpttURI>")+`</p:Report></p:location-info>`)
	for _, d := range []*location.Document{d, parse(t, marshal(t, d, nil))} {
		assert.Equal(t, identity.URI("sip:ann@mc.example"), must(decrypt(t, d, annHop).Report.ReportingURI.Get()))
	}
}

func TestCopiedPositionStaysSecret(t *testing.T) {
	received := decrypt(t, parse(t, marshal(t, &location.Document{Report: fullReport()}, annHop)), annHop)
	_, err := (&location.Document{Report: &location.Report{Position: received.Report.Position}}).Marshal(nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)
}
