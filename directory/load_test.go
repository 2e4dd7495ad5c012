package directory_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/gateway"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

const secret = "0f1e2d3c4b5a69788796a5b4c3d2e1f0"

// Users have such files. Never edit testdata/v1: add a folder for each new format.
func TestStoredFileOfVersion1(t *testing.T) {
	dir := stored(t)
	assert.Equal(t, decide.Policy{PSI: "sip:pf@mc.example", Agent: "pf.mc.example", RetryAfter: 30 * time.Second}, dir.Policy())
	assert.Equal(t, gateway.Facts{
		URI: "sip:gw@mc.example", Inbound: "sip:focus@mc.example", Partners: map[string]identity.URI{"rail.example": "sip:gw@rail.example", "road.example": ""},
	}, dir.GatewayFacts())
	assert.Len(t, slices.Collect(dir.Users()), 3)

	caller := dir.User(ann)
	call := func(kind mcpttinfo.SessionType, group identity.URI) decide.OriginatingFacts {
		return dir.OriginatingFacts(&decide.Call{Info: &mcpttinfo.Info{SessionType: kind, RequestURI: optional.Of(group)}}, caller, now)
	}
	assert.Equal(t, decide.OriginatingFacts{
		Now: now, Overloaded: true, Profile: caller.Profile, LastLocation: caller.LastLocation, LastLocationAt: now, Calls: 2, Controlling: "sip:groups@mc.example",
		Caller:       decide.Binding{ID: ann, PublicID: "sip:radio1@ims.example", Expires: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)},
		Affiliations: identity.NewSet("sip:fire@mc.example"), ActiveAliases: identity.NewSet("sip:driver@mc.example"), GroupCalls: 2,
		ChatBarred: true, PrearrangedBarred: true, Session: decide.Session{Owner: ann, SDP: "v=0\r\nm=audio 5000 RTP/AVP 99\r\n", Priority: "mcpttp.4"},
	}, call(mcpttinfo.Chat, "SIP:fire@MC.example"))
	assert.EqualValues(t, "sip:private@mc.example", call(mcpttinfo.Private, "").Controlling)
	assert.EqualValues(t, "sip:first@mc.example", call(mcpttinfo.FirstToAnswer, "").Controlling)
	assert.Empty(t, call(mcpttinfo.Chat, "private").Controlling)
	assert.True(t, caller.Profile.MayCall(bob))
	assert.Equal(t, "last", caller.LastLocation.Report.ID)

	assert.Equal(t, decide.Binding{ID: bob, PublicID: "tel:+15550102"}, dir.User(bob).Binding)
	assert.Same(t, caller.Profile, dir.User(bob).Profile)
	assert.Equal(t, answermode.Automatic, dir.User(bob).AnswerMode)
	assert.True(t, caller.MayConfigureLocation)
	assert.True(t, dir.User(bob).SharesLocationWith.Contains(ann))
	assert.True(t, dir.User(bob).ConfigurableBy.Contains(cat))
	assert.EqualValues(t, "sip:pf2@mc.example", dir.User(cat).ServedBy)
}

func TestStoredKeysOfVersion1(t *testing.T) {
	dir := stored(t)
	for ours, c := range map[*xmlsec.Hop]struct {
		id              string
		readAs, writeAs identity.URI
		parts           int
	}{
		dir.User(ann).Hop: {"20000001", ann, ann, 2},
		dir.PeerHop():     {"30000001", "sip:pf@mc.example", "sip:focus@mc.example", 1},
	} {
		key, err := xmlsec.ParseKey(c.id, secret)
		require.NoError(t, err)
		theirs, err := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: c.readAs, WriteAs: c.writeAs})
		require.NoError(t, err)
		for from, to := range map[*xmlsec.Hop]*xmlsec.Hop{ours: theirs, theirs: ours} {
			sealed, _ := from.EncryptURI(string(cat))
			opened, _ := to.DecryptURI(sealed)
			assert.EqualValues(t, cat, opened)
		}
		signed, _ := ours.Sign([]sipmsg.Part{{Type: sipmsg.TypeMCPTTInfo, Body: []byte("<a/>")}})
		assert.Len(t, signed, c.parts)
	}
	for user := range dir.Users() {
		asJSON, err := json.Marshal(user)
		require.NoError(t, err)
		assert.NotContains(t, fmt.Sprintf("%+v %#v %s %+v", user, user, asJSON, dir), secret[:12])
	}
}

func load(t *testing.T, content string, others map[string]string) (*directory.Directory, error) {
	t.Helper()
	folder := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(folder, "users.json"), []byte(content), 0o600))
	for name, content := range others {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600))
	}
	return directory.Load(filepath.Join(folder, "users.json"))
}

func TestSpellingsOfAFile(t *testing.T) {
	const text = "\r\n{\"users\": [{\"id\": \"sip:zoë@mc.example\", \"session\": {\"sdp\": \"o\"}, \"protection\": null}]}\r\n"
	utf16 := func(s string, order unicode.Endianness, mark unicode.BOMPolicy) string {
		s, err := unicode.UTF16(order, mark).NewEncoder().String(s)
		require.NoError(t, err)
		return s
	}
	for name, spell := range map[string]func(string) string{
		"UTF-8":        func(s string) string { return s },
		"with a mark":  func(s string) string { return "\ufeff" + s },
		"UTF-16":       func(s string) string { return utf16(s, unicode.LittleEndian, unicode.UseBOM) },
		"with no mark": func(s string) string { return utf16(s, unicode.BigEndian, unicode.IgnoreBOM) },
	} {
		dir, err := load(t, spell(text), map[string]string{"o": spell("\nv=0\n")})
		require.NoError(t, err, name)
		assert.Equal(t, "v=0\n", dir.User("sip:zoë@mc.example").Session.SDP, name)
		assert.Equal(t, decide.Policy{Contact: "sip:mcx.invalid"}, dir.Policy())
	}
}

func TestBrokenFile(t *testing.T) {
	user := func(keys string) string { return `{"users": [{"id": "sip:a@b", ` + keys + `}]}` }
	others := map[string]string{"broken": "<mcptt-user-profile>", "empty": "<location-info/>", "huge": "v=" + strings.Repeat("0", sipmsg.MaxSize)}
	for content, cause := range map[string]string{
		"":                                  "unexpected end",
		"null":                              "no JSON object",
		"{}{}":                              "line 1: invalid character",
		"{\n\"psi\": \"sip:\xe9@b\"}":       "neither UTF-8 nor UTF-16",
		"\xff\xfe{\x00\x00\xd8":             "not valid UTF-16",
		"{\n\n\"overload\": true}":          `line 3: unknown key "overload"`,
		`{"Overloaded": true}`:              `unknown key "Overloaded"`,
		`{"psi": "", "psi": ""}`:            `"psi" is repeated`,
		`{"overloaded": "yes"}`:             "overloaded must be true or false",
		`{"retry_after": -1}`:               "retry_after must be a whole number",
		`{"users": {}}`:                     "users must be an array",
		`{"gateway": []}`:                   "gateway must be an object",
		`{"host": "a b"}`:                   "host: malformed",
		`{"controlling": {"privat": ""}}`:   `controlling "privat"`,
		`{"users": [{}]}`:                   "user 1: there is no id",
		`{"peer_protection": {"sign": 1}}`:  `unknown key "sign"`,
		user(`"session": {"spd": ""}`):      `unknown key "spd"`,
		user(`"public_id": "radio"`):        "user 1: public_id",
		user(`"public_id": 7`):              "public_id must be a string",
		user(`"expires": "tomorrow"`):       "expires",
		user(`"answer_mode": "auto"`):       "answer_mode",
		user(`"barred": ["private"]`):       "barred",
		user(`"affiliations": [""]`):        "affiliations",
		user(`"profile": "missing"`):        "missing: no such file",
		user(`"profile": "broken"`):         "broken: malformed: XML line 1",
		user(`"last_location": "broken"`):   "last_location",
		user(`"last_location": "empty"`):    "no Report",
		user(`"session": {"sdp": "empty"}`): "no SDP",
		user(`"session": {"sdp": "huge"}`):  "1 MiB",
		user(`"protection": {}`):            "0 bits",

		user(`"session": {"resource_priority": "a\r\nb"}`):                                          "control character",
		user(`"protection": {"key": "` + secret + secret + `"}`):                                    "256 bits",
		user(`"protection": {"key": "` + secret + `x"}`):                                            "not in hexadecimal",
		user(`"protection": {"key_id": "` + secret + `"}`):                                          "key ID",
		`{"peer_protection": {"key": "` + secret + `"}}`:                                            "identity",
		`{"gateway": {"partners": {"sip:rail.example": ""}}}`:                                       "by its host alone",
		`{"gateway": {"partners": {"a.example": "", "A.example": ""}}}`:                             "named once",
		`{"controlling": {"sip:g@h": "", "SIP:g@H": ""}}`:                                           "two controlling functions",
		`{"users": [{"id": "sip:a@b"}, {"id": "sip:a@B"}]}`:                                         "user 2: an earlier user has the id",
		`{"users": [{"id": "tel:1", "public_id": "tel:3"}, {"id": "tel:2", "public_id": "tel:3"}]}`: "is bound to",
	} {
		_, err := load(t, content, others)
		if assert.ErrorContains(t, err, cause, content) {
			assert.ErrorContains(t, err, "users.json: ")
			assert.NotContains(t, err.Error(), secret[:12])
		}
	}
	_, err := directory.Load("testdata/missing.json")
	assert.ErrorIs(t, err, os.ErrNotExist)
}

func TestHugeFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "huge.json")
	require.NoError(t, os.WriteFile(path, nil, 0o600))
	require.NoError(t, os.Truncate(path, 65<<20))
	_, err := directory.Load(path)
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
}

func TestExpiryInTheYearOneIsNotNever(t *testing.T) {
	dir, err := load(t, `{"users": [{"id": "tel:1", "public_id": "tel:2", "expires": "0001-01-01T00:00:00Z"}]}`, nil)
	require.NoError(t, err)
	assert.False(t, dir.User("tel:1").Binding.ValidAt(now))
}

func TestAHopOfADirectoryWithKeysMustStateItsProtection(t *testing.T) {
	load := func(peer, bobs string) *directory.Directory {
		path := filepath.Join(t.TempDir(), "site.json")
		require.NoError(t, os.WriteFile(path, []byte(`{"psi": "sip:pf@mc.example", `+peer+` "users": [
			{"id": "sip:ann@mc.example", "protection": {"key": "`+secret+`"}},
			{`+bobs+` "id": "sip:bob@mc.example"}, {"id": "sip:cat@mc.example", "served_by": "sip:pf@far.example"}]}`), 0o600))
		dir, err := directory.Load(path)
		require.NoError(t, err)
		return dir
	}
	problems := load("", "").Unprotected()
	require.Len(t, problems, 2)
	assert.ErrorContains(t, problems[0], `"peer_protection": "none"`)
	assert.ErrorContains(t, problems[1], `sip:bob@mc.example, has no protection, though other hops have keys: add the line "protection": "none"`)

	dir := load(`"peer_protection": "none",`, `"protection": "none",`)
	assert.Empty(t, dir.Unprotected())
	assert.Equal(t, xmlsec.Clear(), dir.User(bob).Hop)
	assert.Equal(t, "encrypted and signed hop", fmt.Sprint(dir.User(ann).Hop))
	assert.Equal(t, "encrypted hop", fmt.Sprint(load("", `"protection": {"key": "`+secret+`", "signed": false},`).User(bob).Hop))
}
