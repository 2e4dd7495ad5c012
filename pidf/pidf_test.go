package pidf_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

const (
	ann   = "sip:ann@mc.example"
	fire  = "sip:fire@mc.example"
	chief = "sip:chief@mc.example"
	radio = "urn:uuid:1"
)

func presence(entity, content string) []byte {
	return []byte(`<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:a="urn:3gpp:ns:mcpttPresInfo:1.0" xmlns:v="urn:vendor"
		xmlns:f="urn:3gpp:ns:mcpttPresInfoFA:1.0" xmlns:d="urn:3gpp:ns:mcdataPresInfo:1.0" xmlns:g="urn:3gpp:ns:mcdataPresInfoFA:1.0"
		entity="` + entity + `">` + content + `</presence>`)
}

func tuple(id, content string) string {
	return `<tuple id="` + id + `"><status>` + content + `</status></tuple>`
}

func one(id string, items ...pidf.Item) []pidf.Tuple { return []pidf.Tuple{{ID: id, Items: items}} }

var forms = map[string]struct {
	xml []byte
	doc pidf.Document
}{
	"per user": {
		presence(ann, `<a:p-id> p1 </a:p-id>`+tuple(radio, `<a:affiliation group="`+fire+`" status="AFFILIATED" expires="2030-01-01T02:00:00+02:00"/>`)),
		pidf.Document{Kind: pidf.Affiliations, Entity: ann, PID: "p1",
			Tuples: one(radio, pidf.Item{Group: fire, Status: pidf.Affiliated, Expires: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)})},
	},
	"per group": {
		presence(fire, tuple(ann, `<d:affiliation client="`+radio+`" expires="soon"/>`)),
		pidf.Document{Service: mcx.MCData, Kind: pidf.Affiliations, Entity: fire, Tuples: one(ann, pidf.Item{Client: radio})},
	},
	"per user alias": {
		presence(ann, tuple(radio, `<f:functionalAlias functionalAliasID="`+chief+`" status="later"/><f:take-over>1</f:take-over>`)),
		pidf.Document{Kind: pidf.Aliases, Entity: ann, Tuples: []pidf.Tuple{{ID: radio, TakeOver: true, Items: []pidf.Item{{Alias: chief, Status: "later"}}}}},
	},
	"per alias": {
		presence(chief, tuple(ann, `<g:functionalAlias user="`+ann+`"/><g:take-over>yes</g:take-over>`)+`<g:p-id-fa>p4</g:p-id-fa>`),
		pidf.Document{Service: mcx.MCData, Kind: pidf.Aliases, Entity: chief, PID: "p4", Tuples: one(ann, pidf.Item{User: ann})},
	},
	"empty": {presence(ann, tuple(radio, "")), pidf.Document{Entity: ann, Tuples: one(radio)}},
	"no namespace, no status": {
		[]byte(`<presence entity="` + ann + `"><tuple id="` + radio + `"><affiliation group="` + fire + `"/></tuple></presence>`),
		pidf.Document{Kind: pidf.Affiliations, Entity: ann, Tuples: one(radio, pidf.Item{Group: fire})},
	},
}

func parse(tb testing.TB, data []byte) *pidf.Document {
	tb.Helper()
	doc, err := pidf.Parse(data)
	require.NoError(tb, err)
	return doc
}

func marshal(tb testing.TB, doc *pidf.Document, hop *xmlsec.Hop) []byte {
	tb.Helper()
	data, err := doc.Marshal(hop)
	require.NoError(tb, err)
	return data
}

func keyed(tb testing.TB, fill byte) *xmlsec.Hop {
	tb.Helper()
	key, err := xmlsec.NewKey(0x20000001, []byte(strings.Repeat(string(fill), 16)))
	require.NoError(tb, err)
	hop, err := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: ann})
	require.NoError(tb, err)
	return hop
}

func TestFormsAreReadAndWritten(t *testing.T) {
	for name, form := range forms {
		t.Run(name, func(t *testing.T) {
			assert.Equal(t, &form.doc, parse(t, form.xml))
			assert.Equal(t, &form.doc, parse(t, marshal(t, &form.doc, nil)))
		})
	}
}

func TestProtection(t *testing.T) {
	hop := keyed(t, 'k')
	for name, form := range forms {
		t.Run(name, func(t *testing.T) {
			wire := marshal(t, &form.doc, hop)
			assert.NotContains(t, string(wire), "mc.example")
			sealed := parse(t, wire)
			assert.Equal(t, wire, marshal(t, sealed, hop), "what is still encrypted goes as it came")

			_, err := sealed.Decrypt(keyed(t, 'x'))
			assert.ErrorIs(t, err, xmlsec.ErrDecrypt)
			opened, err := sealed.Decrypt(hop)
			require.NoError(t, err)
			assert.True(t, sealed.IsEncrypted())
			assert.False(t, opened.IsEncrypted())
			assert.Equal(t, &form.doc, parse(t, marshal(t, opened, xmlsec.Clear())))
			_, err = opened.Marshal(nil)
			assert.ErrorIs(t, err, xmlsec.ErrExposed)
		})
	}
}

func TestAClientIDThatCameEncryptedStaysSo(t *testing.T) {
	hop := keyed(t, 'k')
	id, err := hop.EncryptURI(radio)
	require.NoError(t, err)
	for _, content := range []string{tuple(id, ""), tuple(ann, `<a:affiliation client="`+id+`"/>`)} {
		opened, err := parse(t, presence(ann, content)).Decrypt(hop)
		require.NoError(t, err)
		assert.Contains(t, string(marshal(t, opened, xmlsec.Clear())), radio)
		assert.NotContains(t, string(marshal(t, opened, hop)), radio)
	}
}

func TestKnown(t *testing.T) {
	doc := parse(t, presence(ann, tuple(radio, `<basic>open</basic><a:affiliation group="`+fire+`"/>`)+"<note>away</note>"))
	assert.Equal(t, &pidf.Document{Kind: pidf.Affiliations, Entity: ann, Tuples: one(radio, pidf.Item{Group: fire})}, doc.Known())
	assert.Regexp(t, "open.*away", string(marshal(t, doc, nil)))
}

func TestAPlaintextMustBeAURI(t *testing.T) {
	hop := keyed(t, 'k')
	for _, plaintext := range []string{" ", "sip:a\x00@b", "\xff"} {
		entity, err := hop.EncryptURI(plaintext)
		require.NoError(t, err)
		_, err = parse(t, presence(entity, "")).Decrypt(hop)
		assert.ErrorIs(t, err, mcx.ErrMalformed)
	}
}

func TestUnknownElementsAreKeptAndNotBelieved(t *testing.T) {
	doc := parse(t, presence(ann, `<tuple id="`+radio+`"><status><basic>open</basic><v:affiliation group="`+fire+`"/></status>
		<contact>sip:ue@host</contact></tuple><v:p-id>theirs</v:p-id>`))
	assert.Empty(t, doc.Tuples[0].Items)
	assert.Empty(t, doc.PID)
	assert.Equal(t, "unspecified", doc.Kind.String())
	for _, text := range []string{"<basic>open", "v:affiliation", "</status><contact>", "theirs"} {
		assert.Contains(t, string(marshal(t, doc, nil)), text)
	}
}

func TestMalformed(t *testing.T) {
	for cause, xml := range map[string][]byte{
		"has no entity":          presence(" ", ""),
		"has no id":              presence(ann, "<tuple/>"),
		"must name a group":      presence(ann, tuple(radio, "<a:affiliation/>")),
		"must name an alias":     presence(ann, `<tuple id="x"><f:functionalAlias group="`+fire+`"/></tuple>`),
		"mixes affiliations":     presence(ann, tuple(radio, `<a:affiliation group="`+fire+`"/>`)+"<f:p-id-fa>1</f:p-id-fa>"),
		"MCPTT with MCData":      presence(ann, "<d:p-id>1</d:p-id>"+tuple(radio, `<a:affiliation group="`+fire+`"/>`)),
		"repeated":               presence(ann, "<a:p-id>1</a:p-id><a:p-id>2</a:p-id>"),
		"is in namespace urn:x":  []byte(`<presence xmlns="urn:x" entity="e"/>`),
		"<presence> is expected": []byte(`<absence/>`),
		"malformed":              nil,
	} {
		_, err := pidf.Parse(xml)
		assert.ErrorIs(t, err, mcx.ErrMalformed)
		assert.ErrorContains(t, err, cause)
	}
	for cause, doc := range map[string]*pidf.Document{
		"no entity":          {},
		"unknown service":    {Entity: ann, Service: 9},
		"no ID":              {Entity: ann, Tuples: one("")},
		"must name a group":  {Entity: ann, Tuples: one(radio, pidf.Item{Alias: chief})},
		"must name an alias": {Entity: ann, Kind: pidf.Aliases, Tuples: one(radio, pidf.Item{Group: fire})},
		"year":               {Entity: ann, Tuples: one(radio, pidf.Item{Group: fire, Expires: time.Unix(1<<40, 0)})},
	} {
		_, err := doc.Marshal(nil)
		assert.ErrorIs(t, err, mcx.ErrMalformed)
		assert.ErrorContains(t, err, cause)
	}
}

func manyGroups(count int) *pidf.Document {
	items := make([]pidf.Item, count)
	for i := range items {
		items[i].Group = identity.URI(fmt.Sprintf("sip:g%d@mc.example", i))
	}
	return &pidf.Document{Entity: ann, Tuples: one(radio, items...)}
}

func TestLimit(t *testing.T) {
	assert.Len(t, parse(t, marshal(t, manyGroups(pidf.MaxItems), nil)).Tuples[0].Items, pidf.MaxItems)
	_, err := manyGroups(pidf.MaxItems + 1).Marshal(nil)
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
	for _, content := range []string{
		tuple(radio, strings.Repeat(`<a:affiliation group="g"/>`, pidf.MaxItems+1)),
		strings.Repeat(`<tuple id="t"/>`, pidf.MaxItems+1),
	} {
		_, err = pidf.Parse(presence(ann, content))
		assert.ErrorIs(t, err, mcx.ErrTooLarge)
	}
}

func TestMarshalWritesNoMoreElementsThanParseReads(t *testing.T) {
	doc := parse(t, presence(ann, strings.Repeat("<x/>", 249_900)))
	_, err := doc.Marshal(nil)
	require.NoError(t, err)

	doc.Tuples = manyGroups(100).Tuples
	_, err = doc.Marshal(nil)
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
}

func TestOfUserReadsATupleThatNamesTheAlias(t *testing.T) {
	doc := parse(t, presence(chief, tuple(chief, `<f:functionalAlias user="sip:bob@x"/><f:functionalAlias user="`+ann+`"/><f:take-over>true</f:take-over>`)))
	got, found := doc.OfUser(ann)
	assert.True(t, found)
	assert.Equal(t, pidf.Tuple{ID: ann, TakeOver: true, Items: []pidf.Item{{User: ann}}}, got)
	for _, user := range []identity.URI{"sip:cat@x", ""} {
		_, found = doc.OfUser(user)
		assert.False(t, found)
	}
}

func TestFind(t *testing.T) {
	part := sipmsg.Part{Type: sipmsg.TypePIDF, Body: presence(ann, "")}
	doc, err := pidf.Find([]sipmsg.Part{{Type: sipmsg.TypeSDP}, part})
	require.NoError(t, err)
	assert.Equal(t, identity.URI(ann), doc.Entity)
	_, err = pidf.Find([]sipmsg.Part{part, part})
	assert.ErrorIs(t, err, mcx.ErrMalformed)
	filter, err := pidf.FindFilter([]sipmsg.Part{part})
	require.NoError(t, err)
	assert.Nil(t, filter)
}

const filterSet = `<filter-set xmlns="urn:ietf:params:xml:ns:simple-filter">
	<filter id="1"><what><include> /p:presence/p:tuple[ @id = 'one' ] </include><include>//p:note</include>
		<exclude>//pidf:tuple[@id="excluded"]</exclude></what></filter>
	<filter id="2" enabled="false"><what><include>//pidf:tuple[@id="off"]</include></what></filter>
	<filter id="3"/></filter-set>`

func TestFilter(t *testing.T) {
	filter, err := pidf.ParseFilter([]byte(filterSet))
	require.NoError(t, err)
	assert.Equal(t, []string{"one"}, filter.Tuples)

	for _, want := range []*pidf.Filter{{}, {Tuples: []string{`sip:o'neil&co@x`, `"] | //*[@a="<`}}} {
		body, err := want.Marshal(nil)
		require.NoError(t, err)
		got, err := pidf.ParseFilter(body)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	_, err = (&pidf.Filter{Tuples: []string{`'"`}}).Marshal(nil)
	assert.ErrorIs(t, err, mcx.ErrMalformed)
	_, err = pidf.ParseFilter([]byte("<filter/>"))
	assert.ErrorIs(t, err, mcx.ErrMalformed)
}

func TestSample(t *testing.T) {
	doc := parse(t, testenv.Sample(t, "more/ella-pidf-user-notify.xml"))
	var got []string
	for i, tuple := range doc.Tuples {
		for _, item := range tuple.Items {
			group, _, _ := strings.Cut(string(item.Group), "@")
			got = append(got, fmt.Sprint(i, " ", group, " ", item.Status))
			assert.False(t, item.Expires.IsZero())
		}
	}
	assert.Equal(t, []string{"0 sip:group1 affiliated", "0 sip:group2 affiliating", "1 sip:group1 deaffiliating"}, got)
	assert.NotEmpty(t, doc.PID)
}

// What is read can be written, and says the same afterwards.
func FuzzParse(f *testing.F) {
	hop := keyed(f, 'k')
	for _, form := range forms {
		f.Add(form.xml)
		f.Add(marshal(f, &form.doc, hop))
	}
	f.Add([]byte(filterSet))
	f.Fuzz(func(t *testing.T, data []byte) {
		if filter, err := pidf.ParseFilter(data); err == nil {
			_, err = filter.Marshal(nil)
			require.NoError(t, err)
		}
		doc, err := pidf.Parse(data)
		if err != nil {
			return
		}
		if opened, err := doc.Decrypt(hop); err == nil {
			doc = opened
		}
		again := parse(t, marshal(t, doc, xmlsec.Clear()))
		require.Equal(t, doc.Entity, again.Entity)
		require.Equal(t, doc.PID, again.PID)
		require.Len(t, again.Tuples, len(doc.Tuples))
		for i, want := range doc.Tuples {
			require.Equal(t, want.ID, again.Tuples[i].ID)
			require.Equal(t, want.Items, again.Tuples[i].Items)
			require.Equal(t, want.TakeOver, again.Tuples[i].TakeOver)
		}
	})
}

func BenchmarkParse(b *testing.B) {
	for _, groups := range []int{4, 1000, pidf.MaxItems} {
		data := marshal(b, manyGroups(groups), nil)
		b.Run(fmt.Sprint(groups), func(b *testing.B) {
			b.SetBytes(int64(len(data)))
			b.ReportAllocs()
			for b.Loop() {
				if _, err := pidf.Parse(data); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkMarshal(b *testing.B) {
	doc := manyGroups(4)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := doc.Marshal(nil); err != nil {
			b.Fatal(err)
		}
	}
}
