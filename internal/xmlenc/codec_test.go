package xmlenc_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
)

var number = xmlenc.Codec[int]{
	Form:       xmlenc.Form{Child: "int", Holds: func(local string) bool { return local == "long" }, Listed: true},
	What:       "a number",
	Parse:      func(text string) (int, bool) { n, err := strconv.Atoi(text); return n, err == nil },
	MayBeEmpty: true,
	Format:     strconv.Itoa,
	Merge:      xmlenc.Same[int],
}

func read(tb testing.TB, content string) (v xmlenc.Value[int], err error) {
	tb.Helper()
	for n := range root(tb, content).Children() {
		if err := number.Read(&v, n); err != nil {
			return v, err
		}
	}
	return v, nil
}

func decrypt(tb testing.TB, content string, hop *xmlenc.Hop) (xmlenc.Value[int], error) {
	tb.Helper()
	v, err := read(tb, content)
	require.NoError(tb, err)
	return number.Decrypt(v, hop, home)
}

func write(form xmlenc.Form, v xmlenc.Value[int], hop *xmlenc.Hop) (string, error) {
	codec := number
	codec.Form = form
	return written(func(w *xmltree.Writer) { codec.Write(w, "n", nil, v, hop) })
}

func encrypted(tb testing.TB, plaintext string) string {
	tb.Helper()
	return `<n type="Encrypted">` + sealed(tb, plaintext) + `</n>`
}

func TestReadSpellings(t *testing.T) {
	for _, content := range []string{
		`<n type="Normal"><int>7</int></n>`, "<n>\n <h:int> 7 </h:int>\n</n>", `<n> 7 </n>`, `<n><long>7</long></n>`,
		`<n><v:int>8</v:int><other>9</other><int>7</int></n>`, `<n>7</n><n/><n><int>7</int>7</n>`,
	} {
		v, err := decrypt(t, content, nil)
		assert.NoError(t, err, content)
		assert.Equal(t, xmlenc.Of(7, false), v, content)
	}
}

func TestReadAbsent(t *testing.T) {
	for _, content := range []string{"", "<n> </n>", "<n><v:int>7</v:int></n>", encrypted(t, "<int/>")} {
		v, err := decrypt(t, content, keyed(t, 1))
		require.NoError(t, err)
		_, err = v.Get()
		assert.ErrorIs(t, err, xmlenc.ErrAbsent, content)
	}
}

func TestReadMalformed(t *testing.T) {
	for content, cause := range map[string]string{
		"<n>x</n>":                        "<n> is not a number",
		"<n><int>7<int/></int></n>":       "<n> is not a number",
		"<n>7</n><n>8</n>":                "repeated with another value",
		"<n><int>7</int>8</n>":            "repeated with another value",
		"<n><int>7</int><int>8</int></n>": "repeated with another value",
	} {
		_, err := read(t, content)
		assert.ErrorIs(t, err, mcx.ErrMalformed, content)
		assert.ErrorContains(t, err, cause, content)
	}
}

func TestEncryptedIsNeverReadAsAValue(t *testing.T) {
	seven := encrypted(t, "<int>7</int>")
	for _, content := range []string{
		seven, seven + seven, "<n>7</n>" + seven, seven + "<n>7</n>", encrypted(t, "7"), encrypted(t, "<h:int>7</h:int>"),
		`<h:n type=" ENCRYPTED ">` + sealed(t, "<int>7</int>") + `</h:n>`,
		`<h:n xmlns="">` + sealed(t, "<int>7</int>") + `</h:n>`,
		`<n type="Normal"> ` + sealed(t, "<int>7</int>") + ` </n>`,
	} {
		v, err := read(t, content)
		require.NoError(t, err)
		_, err = v.Get()
		assert.ErrorIs(t, err, xmlenc.ErrEncrypted, content)

		carried, err := write(number.Form, v, nil)
		require.NoError(t, err)
		for _, content := range []string{content, carried} {
			opened, err := decrypt(t, content, keyed(t, 1))
			assert.NoError(t, err, content)
			assert.Equal(t, xmlenc.Of(7, true), opened, content)
		}
	}
}

func TestDecryptRefuses(t *testing.T) {
	nested := func(n int) string { return encrypted(t, strings.Repeat("<a>", n)+strings.Repeat("</a>", n)) }
	for content, want := range map[string]error{
		`<n type="Encrypted">7</n>`:                           xmlenc.ErrDecrypt,
		`<n>8` + sealed(t, "7") + `</n>`:                      xmlenc.ErrDecrypt,
		`<n>` + sealed(t, "7") + `<int>8</int></n>`:           xmlenc.ErrDecrypt,
		encrypted(t, sealed(t, "7")):                          xmlenc.ErrDecrypt,
		strings.Replace(nested(1), "AAAAAQ", "AAAAAg", 1):     xmlenc.ErrDecrypt,
		strings.Replace(nested(1), "aes128", "aes256", 1):     xmlenc.ErrDecrypt,
		strings.ReplaceAll(nested(1), "CipherValue", "Data"):  xmlenc.ErrDecrypt,
		strings.Replace(nested(1), "Value>", "Value>*", 1):    xmlenc.ErrDecrypt,
		strings.Replace(nested(1), "Value>", "Value>AAAA", 1): xmlenc.ErrDecrypt,

		encrypted(t, "token"):             mcx.ErrMalformed,
		encrypted(t, "<token>"):           mcx.ErrMalformed,
		encrypted(t, "7</n><n>8"):         mcx.ErrMalformed,
		encrypted(t, "<!DOCTYPE token>7"): mcx.ErrMalformed,
		"<n>8</n>" + encrypted(t, "7"):    mcx.ErrMalformed,
		nested(xmltree.MaxDepth - 2):      nil,
		nested(xmltree.MaxDepth - 2 + 1):  mcx.ErrTooLarge,
	} {
		v, err := decrypt(t, content, keyed(t, 1))
		if assert.ErrorIs(t, err, want, content) && err != nil {
			assert.NotContains(t, err.Error(), "token")
			assert.True(t, v.IsEncrypted())
		}
	}
}

func TestWriteByHop(t *testing.T) {
	const wrapped, bare, hidden, refused = `<n type="Normal"><int>7</int></n>`, `<n>7</n>`, "hidden", "refused"
	listed, unlisted := xmlenc.Form{Child: "int", Listed: true}, xmlenc.Form{Child: "int", Bare: true}
	for i, c := range []struct {
		form   xmlenc.Form
		secret bool
		hop    *xmlenc.Hop
		want   string
	}{
		{listed, false, nil, wrapped},
		{listed, false, xmlenc.AtRest(), wrapped},
		{listed, false, keyed(t, 2), hidden},
		{listed, true, nil, refused},
		{listed, true, new(xmlenc.Hop), refused},
		{listed, true, xmlenc.Clear(), wrapped},
		{listed, true, xmlenc.AtRest(), hidden},
		{unlisted, false, keyed(t, 2), bare},
		{unlisted, true, keyed(t, 2), hidden},
		{unlisted, true, nil, refused},
	} {
		got, err := write(c.form, xmlenc.Of(7, c.secret), c.hop)
		switch c.want {
		case refused:
			assert.ErrorIs(t, err, xmlenc.ErrExposed, i)
			assert.Empty(t, got, i)
		case hidden:
			assert.NotContains(t, got, ">7<", i)
			v, err := decrypt(t, got, c.hop)
			assert.NoError(t, err, i)
			assert.Equal(t, xmlenc.Of(7, true), v, i)
		default:
			assert.Equal(t, c.want, got, i)
		}
	}
}

func TestStoreAndWireDoNotMix(t *testing.T) {
	_, err := decrypt(t, encrypted(t, "7"), xmlenc.AtRest())
	assert.ErrorIs(t, err, xmlenc.ErrDecrypt)

	stored, err := write(number.Form, xmlenc.Of(7, true), xmlenc.AtRest())
	require.NoError(t, err)
	for _, hop := range []*xmlenc.Hop{nil, xmlenc.Clear(), keyed(t, 1)} {
		_, err = decrypt(t, stored, hop)
		assert.ErrorIs(t, err, xmlenc.ErrDecrypt)
	}
}

func TestCiphertext(t *testing.T) {
	e := root(t, encrypted(t, "7")).Detach().Children[0]
	assert.Equal(t, &e, xmlenc.FromSealed[int](e).Ciphertext())
	assert.Nil(t, xmlenc.Of(7, true).Ciphertext())
}
