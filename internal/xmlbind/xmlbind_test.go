package xmlbind_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
)

func element(t *testing.T, xml string) xmltree.Node {
	t.Helper()
	doc, err := xmlbind.Open([]byte(xml), "urn:x", "a")
	require.NoError(t, err)
	return doc.Root()
}

func TestOpenChecksTheRoot(t *testing.T) {
	assert.True(t, element(t, `<a/>`).Is("urn:x", "a"))
	for xml, cause := range map[string]string{
		`<b xmlns="urn:x"/>`: "<b> stands where <a> is expected",
		`<a xmlns="urn:y"/>`: "is in namespace urn:y, not urn:x",
		`<a>`:                "malformed",
	} {
		_, err := xmlbind.Open([]byte(xml), "urn:x", "a")
		assert.ErrorIs(t, err, mcx.ErrMalformed)
		assert.ErrorContains(t, err, cause)
	}
}

func TestALeafHasNoChildren(t *testing.T) {
	assert.Equal(t, "1", xmlbind.Text(element(t, `<a> 1 </a>`)))
	assert.Empty(t, xmlbind.Text(element(t, `<a>1<b/>2</a>`)))
	_, err := xmlbind.String.Read(element(t, `<a>1<b/>2</a>`))
	assert.ErrorContains(t, err, "<a> is not text")
}

func TestSetTakesOneValue(t *testing.T) {
	var v optional.Value[bool]
	require.NoError(t, xmlbind.Bool.Set(&v, element(t, `<a>1</a>`)))
	require.NoError(t, xmlbind.Bool.Set(&v, element(t, `<a>True</a>`)))
	assert.ErrorContains(t, xmlbind.Bool.Set(&v, element(t, `<a>false</a>`)), "<a> "+xmlbind.Repeated)
	err := xmlbind.Bool.Set(&v, element(t, `<a>secret</a>`))
	assert.ErrorContains(t, err, "<a> is not true or false")
	assert.NotContains(t, err.Error(), "secret")
	assert.Equal(t, optional.Of(true), v)
}

func TestAttr(t *testing.T) {
	n := element(t, `<a good=" +7 " bad="256"/>`)
	v, err := xmlbind.Byte.Attr(n, "good")
	require.NoError(t, err)
	assert.Equal(t, optional.Of[uint8](7), v)
	v, err = xmlbind.Byte.Attr(n, "absent")
	require.NoError(t, err)
	assert.True(t, v.IsZero())
	_, err = xmlbind.Byte.Attr(n, "bad")
	assert.ErrorContains(t, err, "<a> has an attribute bad that is not a number from 0 to 255")
}

// check also writes each good value, and reads it back.
func check[T comparable](t *testing.T, s *xmlbind.Scalar[T], good map[string]T, bad ...string) {
	t.Helper()
	for text, want := range good {
		for _, spelling := range []string{text, s.Format(want)} {
			got, ok := s.Parse(spelling)
			assert.True(t, ok, spelling)
			assert.Equal(t, want, got, spelling)
		}
	}
	for _, text := range bad {
		_, ok := s.Parse(text)
		assert.False(t, ok, text)
	}
}

func TestScalars(t *testing.T) {
	check(t, xmlbind.Count, map[string]uint{"0": 0, "+012": 12}, "", "-1", "++1", "1.0", "0x1", "1_0", "99999999999999999999")
	check(t, xmlbind.Integer[int16](-5, 5), map[string]int16{"-5": -5, "+5": 5}, "6", "-6", "65541")
	check(t, xmlbind.URI, map[string]identity.URI{"sip:a@x": "sip:a@x"}, "")
	check(t, xmlbind.String, map[string]string{"": "", "a b": "a b"})
	check(t, xmlbind.Seconds(1), map[string]time.Duration{"90": 90 * time.Second}, "0", "9223372037", "PT1S")
	assert.Empty(t, xmlbind.Seconds(0).Format(time.Millisecond))
	assert.Equal(t, "To", xmlbind.Enum("tO", "Cc", "To"))
	assert.Equal(t, "other", xmlbind.Enum("other", "To"))
}

func TestDuration(t *testing.T) {
	const day = 24 * time.Hour
	check(t, xmlbind.Duration, map[string]time.Duration{
		"PT0S": 0, "PT1M30S": 90 * time.Second, "PT0.05S": 50 * time.Millisecond, "P1DT2H": 26 * time.Hour,
		"P0Y0M0DT0H0M5.000S": 5 * time.Second, "P1Y1M": 395 * day, "PT9223372036.854775807S": math.MaxInt64,
	}, "", "30", "P", "PT", "P1DT", "PTS", "PT.S", "-PT1S", "PT-1S", "PT+1S", "P1S", "PT1D", "PT1S1M", "PT1M1M", "PT1.5M", "PT1mS", "PT1h1S",
		"PT1.2.3S", "pt1s", "P1W", "P293Y", "P292Y200D", "P292YT9999H", "PT9223372037S")
	assert.Empty(t, xmlbind.Duration.Format(-time.Second))
}

func TestDateTime(t *testing.T) {
	noon := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	check(t, xmlbind.DateTime, map[string]time.Time{
		"2026-03-01T12:00:00Z": noon, "2026-03-01T12:00:00": noon, "2026-03-01T07:00:00-05:00": noon,
		"2026-03-01T12:00:00.25": noon.Add(time.Second / 4), "2026-02-28T24:00:00Z": noon.Add(-12 * time.Hour),
	}, "", "2026-03-01", "2026-02-30T12:00:00Z", "0000-01-01T00:00:00Z", "9999-12-31T23:00:00-05:00", "2026-03-01T24:00:01Z")
	_, zoned, _ := xmlbind.ParseTime("2026-03-01T12:00:00")
	assert.False(t, zoned)
}

func TestFind(t *testing.T) {
	parse := func(data []byte) (*string, error) {
		doc, err := xmlbind.Open(data, "urn:x", "a")
		if err != nil {
			return nil, err
		}
		text := doc.Root().Text()
		return &text, nil
	}
	find := func(parts ...sipmsg.Part) (*string, error) { return xmlbind.Find(parts, "text/xml", "note", parse) }
	latin := sipmsg.Part{Type: "text/xml", Params: "charset=iso-8859-1", Body: []byte("<a>\xe9</a>")}
	other := sipmsg.Part{Type: sipmsg.TypeSDP}

	text, err := find(other, latin)
	require.NoError(t, err)
	assert.Equal(t, "é", *text)
	text, err = find(other)
	require.NoError(t, err)
	assert.Nil(t, text)
	_, err = find(latin, other, latin)
	assert.EqualError(t, err, "malformed: two note parts")
	_, err = find(sipmsg.Part{Type: "text/xml", Body: []byte("<b/>")})
	assert.ErrorContains(t, err, "note: malformed")
}
