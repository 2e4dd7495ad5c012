package doctest_test

import (
	"fmt"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A line such as "// BLOCK README.md In a server" stands for the next Go block under that heading.
var marker = regexp.MustCompile(`(?m)^\t*// BLOCK (.+)$`)

// goTool runs go in the example server's module, which requires both the library and sipgo.
func goTool(t *testing.T, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir = filepath.Join(root, "examples/server")
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
}

// The tests in testdata run outside the repository, as a user's program does, with the
// pages' Go in place of their markers.
func TestEveryGoBlockRuns(t *testing.T) {
	t.Parallel()
	blocks := slices.DeleteFunc(allBlocks(t), func(b block) bool { return !b.isGo() })
	tests, err := filepath.Glob("testdata/*_test.go")
	require.NoError(t, err)
	folder, args := t.TempDir(), []string{"test"}
	for _, path := range tests {
		source, err := os.ReadFile(path)
		require.NoError(t, err)
		filled := marker.ReplaceAllStringFunc(string(source), func(line string) string {
			name := marker.FindStringSubmatch(line)[1]
			i := slices.IndexFunc(blocks, func(b block) bool { return b.name() == name })
			require.NotEqual(t, -1, i, "%s asks for a block of %s, and there is none", path, name)
			b := blocks[i]
			blocks = slices.Delete(blocks, i, i+1)
			return fmt.Sprintf("// From %s:%d.\n%s", b.page, b.line, b.text)
		})
		args = append(args, filepath.Join(folder, filepath.Base(path)))
		require.NoError(t, os.WriteFile(args[len(args)-1], []byte(filled), 0o600))
	}
	for _, b := range blocks {
		switch b.name() {
		case "docs/host.md The loop": // the Example runs it
			example, err := os.ReadFile(filepath.Join(root, "procedure/example_host_test.go"))
			require.NoError(t, err)
			assert.Contains(t, string(example), b.text)
		case "docs/integration.md gosip": // no module here requires gosip, so its code is only parsed
			_, err := parser.ParseFile(token.NewFileSet(), b.page, "package p\n"+b.text, 0)
			assert.NoError(t, err)
		default:
			assert.Fail(t, "no test runs this Go", "%s:%d needs a test in internal/doctest/testdata with // BLOCK %s", b.page, b.line, b.name())
		}
	}
	goTool(t, args...)
}
