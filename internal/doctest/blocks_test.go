// Package doctest_test builds and runs what the README, docs/ and the tour in doc.go show.
package doctest_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const root = "../.."

// A block is code or output on a page.
type block struct {
	page, heading string
	line          int    // of its first line
	language      string // after its fence
	text          string
}

// name is how a file in testdata asks for a block.
func (b block) name() string { return strings.TrimSpace(b.page + " " + b.heading) }

var goCode = regexp.MustCompile(`(?m):=|^\s*(func|package|import|type|var) `)

func (b block) isGo() bool {
	return b.language == "go" || b.page == "doc.go" || goCode.MatchString(b.text)
}

// blocksOf returns the fenced and the indented blocks of a page, which is Markdown or a Go comment.
func blocksOf(page, text string) (blocks []block) {
	heading, indent, fenced, open := "", "    ", false, false
	if strings.HasSuffix(page, ".go") {
		indent = "\t"
	}
	for i, line := range strings.Split(text, "\n") {
		if indent == "\t" {
			line = strings.TrimPrefix(strings.TrimPrefix(line, "//"), " ")
		}
		language, isFence := strings.CutPrefix(strings.TrimSpace(line), "```")
		code, isIndented := strings.CutPrefix(line, indent)
		switch {
		case isFence && !fenced:
			blocks, fenced = append(blocks, block{page: page, heading: heading, line: i + 2, language: language}), true
		case isFence:
			fenced, open = false, false
		case fenced:
			blocks[len(blocks)-1].text += line + "\n"
		case isIndented && !open:
			blocks, open = append(blocks, block{page: page, heading: heading, line: i + 1, text: code + "\n"}), true
		case isIndented, open && line == "":
			blocks[len(blocks)-1].text += code + "\n"
		case strings.HasPrefix(line, "#"):
			heading, open = strings.TrimLeft(line, "# "), false
		default:
			open = false
		}
	}
	return blocks
}

// allBlocks reads every page. It lists every folder on the way, so that go test runs these
// tests again when any source changes.
func allBlocks(t *testing.T) (blocks []block) {
	t.Helper()
	files := os.DirFS(root)
	if _, err := os.Stat(filepath.Join(root, "examples/server")); err != nil {
		t.Skip("a module's zip leaves out the example server, whose module has sipgo")
	}
	require.NoError(t, fs.WalkDir(files, ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
		case path == ".git" && entry.IsDir():
			return fs.SkipDir
		case path == "README.md", path == "doc.go", strings.HasPrefix(path, "docs/") && strings.HasSuffix(path, ".md"):
			var text []byte
			text, err = fs.ReadFile(files, path)
			blocks = append(blocks, blocksOf(path, string(text))...)
		}
		return err
	}))
	return blocks
}

func TestGoIsFoundInAnyKindOfBlock(t *testing.T) {
	const page = "# A\n\n```go\nf()\n\n# no heading\n```\n\n    mcx audit\n\n## B\n\n    x := 1\n\n    f(x)\n\n- a list\n  ```\n  var y int\n  ```\n"
	var found []string
	for _, b := range append(blocksOf("a.md", page), blocksOf("doc.go", "// # C\n//\n//\tg()\n//\n//   - a list\npackage p\n")...) {
		if b.isGo() {
			found = append(found, fmt.Sprint(b.name(), " ", b.line, " ", strings.TrimSpace(b.text)))
		}
	}
	assert.Equal(t, []string{"a.md A 4 f()\n\n# no heading", "a.md B 13 x := 1\n\nf(x)", "a.md B 19 var y int", "doc.go C 3 g()"}, found)
}
