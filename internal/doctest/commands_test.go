package doctest_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// shows checks that an output has the lines of a page, where a line "…" stands for any number.
func shows(t *testing.T, output, shown string) {
	t.Helper()
	assert.Regexp(t, "(?ms)^"+strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSpace(shown)), "\n…\n", "\n(.*\n)?")+"$", output)
}

func TestTheCommandsOfTheREADME(t *testing.T) {
	t.Parallel()
	const module, prefix = "github.com/mcx/mcx/", "go run ./"
	blocks, folder := allBlocks(t), t.TempDir()
	goTool(t, "build", "-o", folder, module+"cmd/mcx", module+"examples/server/day")
	require.NoError(t, os.CopyFS(filepath.Join(folder, "examples/demo"), os.DirFS(filepath.Join(root, "examples/demo"))))
	run := func(command string) string {
		words := strings.Fields(strings.TrimPrefix(command, prefix))
		cmd := exec.CommandContext(t.Context(), filepath.Join(folder, filepath.Base(words[0])), words[1:]...)
		var complaint strings.Builder
		cmd.Dir, cmd.Stderr = folder, &complaint
		out, _ := cmd.Output()
		assert.Contains(t, []int{0, 1}, cmd.ProcessState.ExitCode(), command) // 1 is a refusal
		assert.Empty(t, complaint.String(), command)
		return string(out)
	}
	output := func(name, start string) string {
		i := slices.IndexFunc(blocks, func(b block) bool { return b.name() == name && strings.HasPrefix(b.text, start) })
		require.NotEqual(t, -1, i, "%s shows no %q", name, start)
		return blocks[i].text
	}

	var ran []string
	for _, b := range blocks {
		lines := strings.Split(b.text, "\n")
		for i, line := range lines {
			command, prompted := strings.CutPrefix(line, "$ ")
			if b.page != "README.md" || !strings.HasPrefix(command, prefix) {
				continue
			}
			ran = append(ran, command)
			switch out := run(command); {
			case prompted:
				shown, _, _ := strings.Cut(strings.Join(lines[i+1:], "\n"), "\n$ ")
				shows(t, out, shown)
			case strings.HasSuffix(command, "/private.sip"):
				assert.Regexp(t, `(?s)^allowed\n.*\nINVITE `, out)
				shows(t, run(strings.Replace(command, "private.sip", "refused.sip", 1)), output("README.md mcx", "403"))
			case strings.HasSuffix(command, "/day"):
				shows(t, out, output("docs/server.md See a day", "Cat"))
			}
		}
	}
	assert.GreaterOrEqual(t, len(ran), 4, ran)
	assert.FileExists(t, filepath.Join(folder, "calls.html"))
}
