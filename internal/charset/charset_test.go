package charset_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/internal/charset"
	"github.com/mcx/mcx/internal/fault"
)

func TestUnmark(t *testing.T) {
	for data, want := range map[string]string{
		"\xEF\xBB\xBF<é":        "<é",
		"\xFF\xFE<\x00\xE9\x00": "<é",
		"\xFE\xFF\x00<\x00\xE9": "<é",
		"<\x00\x00\xD8\x48\xDF": "<𐍈",
		"\x00<\x00\xE9":         "<é",
		"\xFF\xFE<\x00\xFD\xFF": "<\uFFFD",
		"\x00<\xFF\xFD\x00\xE9": "<\uFFFDé",
	} {
		text, known, err := charset.Unmark([]byte(data))
		assert.NoError(t, err, "%q", data)
		assert.True(t, known, "%q", data)
		assert.Equal(t, want, string(text))
	}
	for _, data := range []string{"", "<", "<\xE9", "\xEF\xBB", "\x00\x00"} {
		text, known, err := charset.Unmark([]byte(data))
		assert.NoError(t, err, "%q", data)
		assert.False(t, known, "%q", data)
		assert.Equal(t, data, string(text))
	}
	for _, data := range []string{"<\x00a", "<\x00\x00\xD8a\x00", "\x00<\xDC\x00", "<\x00\xFD\xFF\x00\xD8"} {
		_, _, err := charset.Unmark([]byte(data))
		assert.ErrorIs(t, err, fault.ErrMalformed, "%q", data)
	}
}

func TestDecode(t *testing.T) {
	for _, c := range []struct{ label, data, want string }{
		{"", "é", "é"}, {"UTF8", "é", "é"}, {"us-ascii", "e", "e"}, {"UTF-16", "é", "é"},
		{"ISO-8859-1", "\xE9\xA4\x80", "é¤\u0080"}, {"iso-8859-15", "\xA4", "€"}, {"Windows-1252", "\x80", "€"},
	} {
		text, err := charset.Decode(c.label, []byte(c.data))
		assert.NoError(t, err, c.label)
		assert.Equal(t, c.want, string(text), c.label)
	}
	for label, cause := range map[string]string{"koi8-r": "unknown encoding koi8-r", "cp1252": "not valid cp1252"} {
		_, err := charset.Decode(label, []byte("\x81"))
		assert.ErrorIs(t, err, fault.ErrMalformed)
		assert.ErrorContains(t, err, cause)
	}
}

func TestXML(t *testing.T) {
	const latin1 = `a=b; Charset="ISO-8859-1"`
	for _, body := range []string{"<a>", `<?xml version="1.0"?><a encoding="">`} {
		assert.Equal(t, body+"é", string(charset.XML([]byte(body+"\xE9"), latin1)))
	}
	for body, params := range map[string]string{
		"<a>é":                             latin1,
		"<\x00\xE9\x00":                    latin1,
		"<?xml encoding='cp1252'?><a>\x80": latin1,
		"<a>\xE9":                          "",
		"<b>\xE9":                          "charset=koi8-r",
	} {
		assert.Equal(t, body, string(charset.XML([]byte(body), params)))
	}
}
