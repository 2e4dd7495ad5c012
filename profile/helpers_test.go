package profile_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/profile"
)

const (
	ann    = "sip:ann@mc.example"
	bob    = "sip:bob@mc.example"
	cy     = "sip:cy@mc.example"
	fire   = "sip:fire@mc.example"
	driver = "sip:driver@mc.example"
)

// in nests content in a path of elements. A step may have attributes.
func in(path string, content ...string) string {
	steps := strings.Split(path, "/")
	xml := strings.Join(content, "")
	for i := len(steps) - 1; i >= 0; i-- {
		name, _, _ := strings.Cut(steps[i], " ")
		xml = "<" + steps[i] + ">" + xml + "</" + name + ">"
	}
	return xml
}

func document(content ...string) string {
	return in(`mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy" xmlns:v="urn:vendor"`, content...)
}

func entry(uri string) string { return in("entry/uri-entry", uri) }

func contact(uri string) string { return in("PrivateCallURI/uri-entry", uri) }

const (
	callList = "Common/PrivateCall/PrivateCallList"
	incoming = "OnNetwork/anyExt/IncomingPrivateCallList"
	aliases  = "OnNetwork/anyExt/FunctionalAliasList"
	actions  = "cp:ruleset/cp:rule/cp:actions"
)

func parse(tb testing.TB, document string) *profile.Profile {
	tb.Helper()
	p, err := profile.Parse([]byte(document))
	require.NoError(tb, err, document)
	return p
}

func asJSON(tb testing.TB, v any) string {
	tb.Helper()
	data, err := json.Marshal(v)
	require.NoError(tb, err)
	return string(data)
}

func user(i int) identity.URI { return identity.URI(fmt.Sprintf("sip:user-%06d@mc.example", i)) }

// repeat joins n pieces, each about another user.
func repeat(n int, piece func(uri string) string) string {
	var b strings.Builder
	for i := range n {
		b.WriteString(piece(string(user(i))))
	}
	return b.String()
}
