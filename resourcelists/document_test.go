package resourcelists_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/resourcelists"
)

func full() *document {
	return &document{Lists: []list{{
		Name: "crew", DisplayName: resourcelists.DisplayName{Text: "Équipe & co", Language: "fr"},
		Items: items{
			entry{URI: "sip:a@x?h=1&i=2", Copy: resourcelists.BCC, Anonymize: optional.Of(true), Count: optional.Of[uint](0)},
			list{Items: items{entry{URI: "tel:+1", DisplayName: resourcelists.DisplayName{Text: "B"}}}},
			resourcelists.Reference{URL: "users/c"},
			resourcelists.Reference{URL: "https://x.example/d", External: true},
		},
	}, {}}}
}

const fullText = `<?xml version="1.0" encoding="UTF-8"?><resource-lists xmlns="` + listSpace + `"><list name="crew">` +
	`<display-name xml:lang="fr">Équipe &amp; co</display-name>` +
	`<entry uri="sip:a@x?h=1&amp;i=2" xmlns:cp="` + copySpace + `" cp:copyControl="bcc" cp:anonymize="true" cp:count="0"/>` +
	`<list><entry uri="tel:+1"><display-name>B</display-name></entry></list>` +
	`<entry-ref ref="users/c"/><external anchor="https://x.example/d"/></list><list/></resource-lists>`

func TestEveryFieldBothWays(t *testing.T) {
	assert.Equal(t, fullText, marshal(t, full(), nil))
	assert.Equal(t, full(), parse(t, fullText))
	valid(t, fullText)
}

var loose = map[string]items{
	`<resource-lists><list><entry uri="sip:a@x"/></list></resource-lists>`:                                         {entry{URI: "sip:a@x"}},
	`<r:resource-lists xmlns:r="` + listSpace + `"><r:list><r:entry uri=" sip:a@x "/></r:list></r:resource-lists>`: {entry{URI: "sip:a@x"}},
	inRoot(`<v:list/><entry uri="sip:a@x"/>`):                                                                      {entry{URI: "sip:a@x"}},
	inList(`<entry uri="sip:a@x" c:copyControl=" TO " c:anonymize="0" c:count="+2"/>`): {
		entry{URI: "sip:a@x", Copy: resourcelists.To, Anonymize: optional.Of(false), Count: optional.Of[uint](2)},
	},
	inList(`<future/><entry uri="sip:a@x" plain="1" xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:type="v:t"/>`): {entry{URI: "sip:a@x"}},
	inList(`<entry uri="sip:a@x"><entry uri="sip:b@x"/><external/></entry>`): {
		entry{URI: "sip:a@x"}, entry{URI: "sip:b@x"}, resourcelists.Reference{External: true},
	},
}

func TestAsSendersWriteIt(t *testing.T) {
	for text, want := range loose {
		d := parse(t, text)
		assert.Equal(t, &document{Lists: []list{{Items: want}}}, d, text)
		valid(t, marshal(t, d, nil))
	}
	assert.Equal(t, items{entry{URI: "a", Copy: "Later"}}, parse(t, inList(`<entry uri="a" c:copyControl="Later"/>`)).Lists[0].Items)
}

func TestListsShareNoItems(t *testing.T) {
	d := parse(t, inRoot(`<list><list><entry uri="a"/></list></list><list><entry uri="b"/></list><list><list/></list>`))
	assert.Equal(t, []list{{Items: items{list{Items: items{entry{URI: "a"}}}}}, {Items: items{entry{URI: "b"}}}, {Items: items{list{}}}}, d.Lists)
}

var withUnknowns = inRoot(`<list v:a="1"><v:entry uri="sip:spy@x"><entry uri="sip:spy@x"/></v:entry><display-name>L</display-name>` +
	`<entry uri="sip:a@x" c:count="1" xmlns:cp="urn:other" cp:count="z" v:uri="sip:spy@x"><v:b>c</v:b><display-name>A</display-name></entry></list>`)

func TestUnknownContentSurvives(t *testing.T) {
	d := parse(t, withUnknowns)
	assert.Equal(t, uris{"sip:a@x"}, must(d.Targets()).URIs)
	text := marshal(t, d, nil)
	for _, want := range []string{
		`<list xmlns:v="urn:vendor" v:a="1"><display-name>L</display-name>`, `cp:count="1" xmlns:ns0="urn:other" ns0:count="z" v:uri=`,
		`<display-name>A</display-name><v:b>c</v:b></entry><v:entry uri="sip:spy@x"><entry uri="sip:spy@x"/></v:entry></list>`,
	} {
		assert.Contains(t, text, want)
	}
	valid(t, text)
}

// malformed pairs a document with what its error says.
var malformed = [][2]string{
	{``, "no root"},
	{`<list/>`, "<list> stands where <resource-lists> is expected"},
	{`<resource-lists xmlns="urn:vendor"/>`, "namespace urn:vendor"},
	{inList(`<entry uri="a" uri="b"/>`), "repeated"},
	{inList(`<list><entry uri="a" c:anonymize="yes"/></list>`), "anonymize"},
	{inRoot(`<entry uri="a" c:count="-1"/>`), "count"},
}

func TestMalformed(t *testing.T) {
	for _, c := range malformed {
		d, err := resourcelists.Parse([]byte(c[0]))
		assert.Nil(t, d)
		assert.ErrorIs(t, err, mcx.ErrMalformed, c[0])
		assert.ErrorContains(t, err, c[1])
	}
}

func TestTargets(t *testing.T) {
	d := parse(t, inRoot(`<list><entry uri="a"/><list><list><entry uri="b"/></list></list><entry uri="a"/></list><list><entry uri="c"/></list>`))
	assert.Equal(t, uris{"a", "b", "a", "c"}, must(d.Targets()).URIs)
	for e := range d.Entries() {
		assert.Equal(t, entry{URI: "a"}, e)
		break
	}
	for text, cause := range map[string]string{
		inRoot(``):                          "no entry",
		inList(`<list/><v:entry uri="a"/>`): "no entry",
		inList(`<entry uri="a"/><list><entry-ref ref="b"/></list>`): "another document",
		inRoot(`<list><entry uri="a"/></list><external/>`):          "another document",
		inList(`<entry uri="a"><entry-ref ref="b"/></entry>`):       "another document",
	} {
		targets, err := parse(t, text).Targets()
		assert.Zero(t, targets)
		assert.ErrorIs(t, err, resourcelists.ErrNoTargets, text)
		assert.ErrorContains(t, err, cause)
	}
}

func TestLimits(t *testing.T) {
	most := strings.Repeat(`<list><entry uri="a"/><entry uri="a"/></list>`, 5000)
	d := parse(t, inList(most))
	assert.Len(t, must(parse(t, marshal(t, d, nil)).Targets()).URIs, 10000)
	for _, text := range []string{
		inList(most + `<entry uri="a"/>`), inRoot(most + `<external/>`), inList(strings.Repeat("<list>", 63) + strings.Repeat("</list>", 63)),
	} {
		_, err := resourcelists.Parse([]byte(text))
		assert.ErrorIs(t, err, mcx.ErrTooLarge)
	}
	_, err := resourcelists.New(slices.Repeat(uris{"a"}, 10001)...).Marshal(nil)
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
	assert.ErrorContains(t, err, "10000 entries")
}

func TestZeroValues(t *testing.T) {
	for _, d := range []*document{nil, {}, resourcelists.New(), {Lists: []list{{Items: items{nil, (*entry)(nil)}}}}} {
		assert.False(t, d.IsEncrypted())
		assert.Equal(t, d, decrypt(t, d, nil))
		assert.Empty(t, slices.Collect(d.Entries()))
		_, err := d.Targets()
		assert.ErrorIs(t, err, resourcelists.ErrNoTargets)
		valid(t, marshal(t, d, annHop))
	}
	assert.Equal(t, new(document), parse(t, inRoot("")))
}

func TestPointersAreItems(t *testing.T) {
	d := &document{Lists: []list{{Items: items{&list{Items: items{&entry{URI: "a", Copy: "CC"}}}, &resourcelists.Reference{URL: "b"}}}}}
	assert.Equal(t, items{list{Items: items{entry{URI: "a", Copy: "cc"}}}, resourcelists.Reference{URL: "b"}}, parse(t, marshal(t, d, nil)).Lists[0].Items)
	assert.Contains(t, marshal(t, d, nil), `"cc"`)
	_, err := d.Targets()
	assert.ErrorIs(t, err, resourcelists.ErrNoTargets)
}

func TestMarshalRefusesWhatXMLCannotHold(t *testing.T) {
	_, err := resourcelists.New("sip:\x00@x").Marshal(nil)
	assert.ErrorIs(t, err, mcx.ErrMalformed)
}

func TestEmbeddedBodiesNeverPrint(t *testing.T) {
	const uri identity.URI = "sip:a@x?body=t0p-s3cret"
	d := resourcelists.New(uri)
	var out bytes.Buffer
	for _, v := range []any{d, *d, d.Lists[0].Items[0], &entry{URI: uri}} {
		fmt.Fprintf(&out, "%v %+[1]v %#[1]v %[1]s %s", v, must(json.Marshal(v)))
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "v", v)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "v", v)
	}
	assert.Contains(t, out.String(), `"URI":"sip:a@x"`)
	assert.NotContains(t, out.String(), "s3cret")
	require.Equal(t, uris{uri}, must(d.Targets()).URIs)
}

func TestAppend(t *testing.T) {
	list := resourcelists.New("sip:ann@mc.example", "sip:bob@mc.example")
	want, err := list.Marshal(nil)
	require.NoError(t, err)
	for _, room := range []int{6, 50, 4096} {
		got, err := list.Append(append(make([]byte, 0, room), "before"...), nil)
		require.NoError(t, err)
		assert.Equal(t, "before"+string(want), string(got))
	}
	got, err := resourcelists.New("\x00").Append([]byte("before"), nil)
	require.ErrorIs(t, err, mcx.ErrMalformed)
	assert.Equal(t, "before", string(got))
}
