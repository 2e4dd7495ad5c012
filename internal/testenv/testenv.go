// Package testenv gives tests what is not in the repository: other people's
// samples and schemas, and the programs that we compare ourselves with. A test
// that needs one is skipped unless its environment variable is set.
package testenv

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// Path returns the value of an environment variable, or skips the test.
func Path(tb testing.TB, variable string) string {
	tb.Helper()
	path := os.Getenv(variable)
	if path == "" {
		tb.Skipf("%s is not set", variable)
	}
	return path
}

// Sample returns a file of another implementation, from MCX_SAMPLES.
func Sample(tb testing.TB, name string) []byte {
	tb.Helper()
	data, err := os.ReadFile(filepath.Join(Path(tb, "MCX_SAMPLES"), name))
	require.NoError(tb, err)
	return data
}

// Tool returns the path of a program such as xmlsec1. With MCX_TOOLS set a
// missing program fails the test; without it the test is skipped.
func Tool(tb testing.TB, name string) string {
	tb.Helper()
	Path(tb, "MCX_TOOLS")
	path, err := exec.LookPath(name)
	require.NoError(tb, err)
	return path
}

// A Schema is the path of an XSD below MCX_SCHEMAS.
type Schema string

// The schemas of what we write.
const (
	MCPTTInfo      Schema = "load/mcpttinfo.xsd"
	MCDataInfo     Schema = "unofficial/mcdatainfo.xsd"
	MCPTTLocation  Schema = "load/mcpttlocation.xsd"
	MCDataLocation Schema = "load/mcdatalocation.xsd"
	ResourceLists  Schema = "resource-lists.xsd"
	CopyControl    Schema = "copycontrol.xsd"
	PoCSettings    Schema = "poc-settings.xsd"
	UserProfile    Schema = "mcptt-user-profile.xsd"
)

// Lint returns xmllint's complaints about a document, or "" if it is valid.
func Lint(tb testing.TB, schema Schema, document []byte) string {
	tb.Helper()
	dir := Path(tb, "MCX_SCHEMAS")
	cmd := exec.CommandContext(tb.Context(), Tool(tb, "xmllint"), "--nonet", "--noout", "--schema", filepath.Join(dir, string(schema)), "-")
	cmd.Env = append(os.Environ(), "XML_CATALOG_FILES="+filepath.Join(dir, "catalog.xml"))
	cmd.Stdin = bytes.NewReader(document)
	if out, err := cmd.CombinedOutput(); err != nil {
		return err.Error() + ": " + string(out)
	}
	return ""
}

// Valid fails the test unless xmllint accepts the document. It skips the test
// without the schemas, so call it last or in a subtest.
func Valid(tb testing.TB, schema Schema, document []byte) {
	tb.Helper()
	require.Empty(tb, Lint(tb, schema, document), "%s", document)
}
