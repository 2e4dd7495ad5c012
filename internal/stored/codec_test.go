package stored

import (
	"bytes"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
)

type leg struct {
	User   string         `json:"user"`
	Dialog string         `json:"dialog,omitempty"`
	Counts map[string]int `json:"counts,omitempty"`
}

type call struct {
	ID    string `json:"id"`
	Kind  string `json:"kind,omitempty"`
	Order int    `json:"order,omitempty"`
	Legs  []leg  `json:"legs,omitempty"`
}

// Version 1 had "name" in place of "id".
var calls = Codec[call]{Name: "the call", Version: 2, Check: func(c *call) error {
	if c.ID == "" {
		return errors.New("it lacks its name")
	}
	return nil
}, Migrate: func(_ int, fields Fields) error {
	if name, found := fields["name"]; found {
		fields["id"] = name
		delete(fields, "name")
	}
	return nil
}}

var typical = call{ID: "8f1c2a", Kind: `a "chat": {}\`, Order: 3, Legs: []leg{
	{User: "sip:ann@mc.example", Dialog: "8f1c2a/0", Counts: map[string]int{"k": 1, "s": 2}},
	{User: "sip:bob@mc.example", Dialog: "8f1c2a/1"},
}}

func TestOnlyWhatWeCouldHaveWrittenOpens(t *testing.T) {
	for text, problem := range map[string]string{
		`{"version":2,"id":"a"}`:                                   "",
		`{"version":2,"id":"a"}` + "\n":                            "",
		`{ "id": "a", "version": 2 }`:                              "",
		`{"version":1,"name":"a"}`:                                 "",
		`{"version":2,"id":"a","legs":[{"user":""},{"user":""}]}`:  "",
		`{"version":2,"id":"a","version":2}`:                       "version",
		`{"version":2,"id":"a","ID":"b"}`:                          "repeats the key ID",
		`{"version":2,"id":"a","\u0069d":"b"}`:                     "repeats the key id",
		`{"version":2,"id":"a","kind":"","\u212aind":""}`:          "repeats the key",
		`{"version":2,"id":"a","legs":[{"user":"","user":""}]}`:    "repeats the key user",
		`{"version":2,"id":"a","legs":[{"counts":{"":1,"":2}}]}`:   "repeats the key",
		`{"version":2,"legs":[{"user":""}],"id":"a","legs":null}`:  "repeats the key legs",
		`{"version":1,"name":"a","name":"b"}`:                      "repeats the key name",
		`{"version":2,"id":"a","legs":[{"user":"","other":true}]}`: `unknown field "other"`,
		`{"version":2,"id":"a"}}`:                                  "follows",
		`{"version":2,"id":"a"}"`:                                  "follows",
		`{"version":2,}`:                                           "invalid character",
		`{"version":2,"id":"a`:                                     "EOF",
		`{"version":2}`:                                            "lacks its name",
		`{"version":20,"id":"a"}`:                                  "format version 20",
		`{"id":"a"}`:                                               "format version 0",
		`null`:                                                     "format version 0",
	} {
		got, err := calls.Open(json.RawMessage(text))
		if problem == "" {
			require.NoError(t, err, text)
			assert.Equal(t, "a", got.ID, text)
			continue
		}
		require.ErrorIs(t, err, mcx.ErrMalformed, text)
		require.ErrorContains(t, err, problem, text)
		assert.Zero(t, got, text)
	}
}

// naiveRead does one thing at a time, each with encoding/json.
func naiveRead(data []byte) (c call, ok bool) {
	var fields Fields
	if json.Unmarshal(data, &fields) != nil || naiveRepeats(json.NewDecoder(bytes.NewReader(data))) {
		return call{}, false
	}
	version, _ := strconv.Atoi(string(fields["version"]))
	delete(fields, "version")
	if version != 2 && (version != 1 || calls.Migrate(version, fields) != nil) {
		return call{}, false
	}
	rest, _ := json.Marshal(fields)
	decoder := json.NewDecoder(bytes.NewReader(rest))
	decoder.DisallowUnknownFields()
	if decoder.Decode(&c) != nil || calls.Check(&c) != nil {
		return call{}, false
	}
	return c, true
}

func naiveRepeats(d *json.Decoder) bool {
	token, _ := d.Token()
	delim, nested := token.(json.Delim)
	if !nested {
		return false
	}
	seen := map[string]bool{}
	for d.More() {
		if delim == '{' {
			token, _ = d.Token()
			name, _ := token.(string)
			folded := strings.ToLower(strings.ToUpper(name))
			if seen[folded] {
				return true
			}
			seen[folded] = true
		}
		if naiveRepeats(d) {
			return true
		}
	}
	_, _ = d.Token()
	return false
}

func TestDamagedValuesOpenAsTheNaiveReaderSays(t *testing.T) {
	whole, err := calls.Marshal(typical)
	require.NoError(t, err)
	pieces := []string{
		"", " ", "{", "}", "[", "]", ":", ",", `"`, `\`, "1", "\xff", "null", `"version":2,`, `"Version":2,`, `"id":"b",`, `"ID":"b",`,
		`"\u0075ser":"b",`, `"K":3,`, "\"\u017f\":3,", `"t":3,`, `"dialog":"d",`, `{"user":"c"},`,
	}
	random, opened := rand.New(rand.NewPCG(1, 2)), 0
	for range 20_000 {
		data := slices.Clone(whole)
		for range 1 + random.IntN(2) {
			at := random.IntN(len(data) + 1)
			data = slices.Replace(data, at, min(at+random.IntN(2), len(data)), []byte(pieces[random.IntN(len(pieces))])...)
		}
		want, ok := naiveRead(data)
		got, err := calls.Open(json.RawMessage(data))
		require.Equal(t, ok, err == nil, "%s: %v", data, err)
		require.Equal(t, want, got, "%s", data)
		if ok {
			opened++
		}
	}
	assert.Greater(t, opened, 1000)
}

func BenchmarkOpen(b *testing.B) {
	data, err := calls.Marshal(typical)
	require.NoError(b, err)
	var value json.Marshaler = json.RawMessage(data)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := calls.Open(value); err != nil {
			b.Fatal(err)
		}
	}
}
