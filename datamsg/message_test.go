package datamsg_test

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
)

var sent = time.Unix(0x0102030405, 0).UTC()

func uuid(fill byte) datamsg.UUID { return datamsg.UUID(bytes.Repeat([]byte{fill}, 16)) }

// octets reads hexadecimal, in which H stands for the time and the two IDs of headed, and R
// for a third ID.
func octets(text string) []byte {
	data, err := hex.DecodeString(strings.NewReplacer(" ", "", "H", "0102030405"+strings.Repeat("c0", 16)+strings.Repeat("1d", 16), "R", strings.Repeat("ee", 16)).Replace(text))
	if err != nil {
		panic(err)
	}
	return data
}

func headed(m datamsg.Message) datamsg.Message {
	m.Time, m.Conversation, m.ID = sent, uuid(0xc0), uuid(0x1d)
	return m
}

var forms = map[string]struct {
	hex     string
	message datamsg.Message
}{
	"bare SDS": {"01 H", headed(datamsg.Message{Type: datamsg.SDS})},
	"full SDS": {"01 H 21R 2209 82 7d0003 02 613a 7e0001 aa 510005 74656c3a31 530000", headed(datamsg.Message{
		Type: datamsg.SDS, InReplyTo: optional.Of(uuid(0xee)), Application: optional.Of[uint8](9), Request: optional.Of(datamsg.ReportReading),
		ExtendedApplication: optional.Of(datamsg.ApplicationName{Kind: datamsg.NameURI, Name: "a:"}), UserLocation: []byte{0xaa},
		Sender: optional.Of[identity.URI]("tel:1"), ApplicationMetadata: []byte{},
	})},
	"FD": {"02 H 91 a1 780003 04 2f61 790006 73697a653a39", headed(datamsg.Message{
		Type: datamsg.FD, Request: optional.Of(datamsg.ReportDownload), MandatoryDownload: optional.Of[uint8](1),
		Payloads: []datamsg.Payload{datamsg.FileURL("/a")}, Metadata: optional.Of[datamsg.Metadata]("size:9"),
	})},
	"two payloads":      {"03 02 780003 01 6f6b 780003 06 0102", datamsg.Message{Type: datamsg.Data, Payloads: []datamsg.Payload{datamsg.Text("ok"), datamsg.Status(258)}}},
	"protected payload": {"03 01 7a0002 000a", datamsg.Message{Type: datamsg.Data, ProtectedPayload: []byte{0, '\n'}}},
	"read":              {"05 03 H", headed(datamsg.Message{Type: datamsg.SDSNotification, Disposition: datamsg.Read})},
	"deferred":          {"06 04 H 2200", headed(datamsg.Message{Type: datamsg.FDNotification, Disposition: datamsg.DownloadDeferred, Application: optional.Of[uint8](0)})},
	"deleted":           {"09 02 H", headed(datamsg.Message{Type: datamsg.NetworkNotification, Disposition: datamsg.FileDeleted})},
	"reserved kind":     {"05 63 H", headed(datamsg.Message{Type: datamsg.SDSNotification, Disposition: datamsg.Undelivered + 98})},
	"protected":         {"43 ffff", datamsg.Message{Type: datamsg.Data, Protected: true, Sealed: []byte{0xff, 0xff}}},
	"authenticated":     {"81 00", datamsg.Message{Type: datamsg.SDS, Authenticated: true, Sealed: []byte{0}}},
	"unlisted elements": {"01 H 8f f3 400001 07 a1 a1", headed(datamsg.Message{
		Type: datamsg.SDS, Request: optional.Of[datamsg.Request](15), Unknown: [][]byte{{0xf3}, {0x40, 0, 1, 7}, {0xa1}, {0xa1}},
	})},
}

func parse(tb testing.TB, data []byte) *datamsg.Message {
	tb.Helper()
	m, err := datamsg.Parse(data)
	require.NoError(tb, err)
	return m
}

func marshal(tb testing.TB, m *datamsg.Message) []byte {
	tb.Helper()
	data, err := m.Marshal()
	require.NoError(tb, err)
	return data
}

func TestFormsAreReadAndWritten(t *testing.T) {
	for name, form := range forms {
		t.Run(name, func(t *testing.T) {
			data := octets(form.hex)
			assert.Equal(t, data, marshal(t, &form.message))
			kind, sealed := datamsg.Peek(data)
			assert.Equal(t, form.message.Type, kind)
			assert.Equal(t, form.message.Sealed != nil, sealed)

			m := parse(t, data)
			clear(data) // the message has its own copy
			assert.Equal(t, &form.message, m)
		})
	}
}

func TestElementsComeInAnyOrderAndUnlistedOnesGoLast(t *testing.T) {
	assert.Equal(t, octets("01 H 2209 81 510001 78 f3"), marshal(t, parse(t, octets("01 H f3 510001 78 81 2209"))))
}

func TestAProtectedPayloadKeepsItsCount(t *testing.T) {
	data := octets("03 07 7a0001 00")
	m := parse(t, data)
	assert.True(t, m.IsSealed())
	assert.Equal(t, data, marshal(t, m))
}

func TestErrorsNameTheOffsetAndTheElement(t *testing.T) {
	for text, want := range map[string]string{
		"":                               "offset 0: the message type is missing",
		"05":                             "offset 1: the notification type is cut short",
		"01 0102":                        "offset 3: Date and time is cut short",
		"01 0102030405 c0":               "offset 7: Conversation ID is cut short",
		"01 0102030405 R":                "offset 22: Message ID is cut short",
		"03":                             "offset 1: Number of payloads is cut short",
		"01 H 21 ee":                     "offset 38: InReplyTo message ID is cut short",
		"01 H 81 22":                     "offset 39: Application ID is cut short",
		"01 H 5100":                      "offset 38: Sender MCData user ID is cut short",
		"01 H 40ffff00":                  "offset 38: element 40 is cut short",
		"01 H 81 82":                     "offset 39: SDS disposition request is repeated",
		"06 01 H 510000 510000":          "offset 42: Sender MCData user ID is repeated",
		"01 H 7d0000":                    "offset 38: Extended application ID has no type",
		"03 01 780000":                   "offset 2: Payload has no type",
		"03 00 7a0000":                   "offset 1: Number of payloads is 0",
		"03 02 780001 01":                "offset 1: Number of payloads is 2, and the message has 1",
		"03 01 780001 01 780002 01 41":   "offset 1: Number of payloads is 1, and the message has 2",
		"03 01 780001 01 7a0000 7a 0000": "offset 9: protected payload is repeated",
	} {
		_, err := datamsg.Parse(octets(text))
		assert.ErrorIs(t, err, mcx.ErrMalformed, text)
		assert.ErrorContains(t, err, want, text)
	}
	_, err := datamsg.Parse(octets("04 H"))
	assert.ErrorIs(t, err, datamsg.ErrUnknownType)
}

func TestMarshalRefusesWhatWouldNotReadBack(t *testing.T) {
	text := []datamsg.Payload{datamsg.Text("a")}
	for name, m := range map[string]datamsg.Message{
		"no time":               {Type: datamsg.SDS},
		"a time past 40 bits":   {Type: datamsg.SDS, Time: time.Unix(1<<40, 0)},
		"no payload":            {Type: datamsg.Data},
		"256 payloads":          {Type: datamsg.Data, Payloads: make([]datamsg.Payload, 256)},
		"a long payload":        {Type: datamsg.Data, Payloads: []datamsg.Payload{datamsg.Text(strings.Repeat("a", 65535))}},
		"IDs in a data payload": headed(datamsg.Message{Type: datamsg.Data, Payloads: text}),
		"a payload in an SDS":   headed(datamsg.Message{Type: datamsg.SDS, Payloads: text}),
		"no disposition":        headed(datamsg.Message{Type: datamsg.SDSNotification}),
		"another's disposition": headed(datamsg.Message{Type: datamsg.FDNotification, Disposition: datamsg.Read}),
		"a request of 5 bits":   headed(datamsg.Message{Type: datamsg.SDS, Request: optional.Of[datamsg.Request](16)}),
		"a listed unknown":      headed(datamsg.Message{Type: datamsg.SDS, Unknown: [][]byte{{0x81}}}),
		"a cut unknown":         headed(datamsg.Message{Type: datamsg.SDS, Unknown: [][]byte{{0x40, 0}}}),
		"sealed with no flag":   headed(datamsg.Message{Type: datamsg.SDS, Sealed: []byte{1}}),
	} {
		_, err := m.Marshal()
		assert.ErrorIs(t, err, mcx.ErrMalformed, name)
	}
	for _, m := range []*datamsg.Message{{}, {Type: 4}} {
		_, err := m.Marshal()
		assert.ErrorIs(t, err, datamsg.ErrUnknownType)
	}
}

func TestWithMandatoryDownload(t *testing.T) {
	for before, after := range map[string]string{
		"02 H":                    "02 H a1",
		"02 H 21R 2209 91 790000": "02 H 21R 2209 91 a1 790000",
		"02 H 790000 91":          "02 H a1 790000 91",
		"02 H 790000 a2":          "02 H 790000 a2",
		"01 H":                    "01 H",
		"42 H":                    "42 H",
		"02 01":                   "02 01",
	} {
		assert.Equal(t, octets(after), datamsg.WithMandatoryDownload(octets(before)), before)
	}
}

func TestSizeCountsOnlyData(t *testing.T) {
	assert.Equal(t, uint(4), parse(t, octets(forms["two payloads"].hex)).Size())
	assert.Zero(t, (*datamsg.Message)(nil).Size())
}

func TestNames(t *testing.T) {
	assert.Equal(t, "type 4", datamsg.Type(4).String())
	assert.Equal(t, "delivered and read", datamsg.DeliveredAndRead.String())
	assert.Equal(t, "reserved value 99", (datamsg.Undelivered + 98).String())
}

func TestUUID(t *testing.T) {
	id := datamsg.NewUUID()
	assert.Regexp(t, `^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$`, id.String())
	assert.NotEqual(t, id, datamsg.NewUUID())
	text, err := id.MarshalText()
	require.NoError(t, err)
	again, err := datamsg.ParseUUID(strings.ToUpper(string(text)))
	require.NoError(t, err)
	assert.Equal(t, id, again)
	for _, bad := range []string{"", "zz", strings.ReplaceAll(id.String(), "-", ""), id.String() + "00"} {
		_, err := datamsg.ParseUUID(bad)
		assert.ErrorIs(t, err, mcx.ErrMalformed, bad)
	}
}

// What is read can be written, is no longer, and reads back the same.
func FuzzParse(f *testing.F) {
	for _, form := range forms {
		f.Add(octets(form.hex))
	}
	f.Add(append(octets("02 H 790047"), datamsg.NewMetadata("a", 1, sent.AddDate(-80, 0, 0))[:0x47]...))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := datamsg.Parse(data)
		if err != nil {
			require.Equal(t, data, datamsg.WithMandatoryDownload(data))
			return
		}
		written := marshal(t, m)
		require.Len(t, written, len(data))
		require.Equal(t, m, parse(t, written))

		for _, p := range m.Payloads {
			require.NotEmpty(t, p.String())
		}
		described, _ := m.Metadata.Get()
		described.Name()
		described.Size()
		described.AvailableUntil()

		if m.Type == datamsg.FD && m.Sealed == nil && m.MandatoryDownload.IsZero() {
			m.MandatoryDownload = optional.Of[uint8](1)
		}
		require.Equal(t, m, parse(t, datamsg.WithMandatoryDownload(data)))
	})
}
