package mcx_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A message that is written as a literal has lost the mark of content that came
// encrypted. So no procedure makes one but through a procedure.Source.
func TestMessagesAreMadeByASource(t *testing.T) {
	files, checked := token.NewFileSet(), 0
	err := filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		path = filepath.ToSlash(path)
		isLibrary := strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") && !strings.HasPrefix(path, "mcxtest/") && !strings.HasPrefix(path, "examples/")
		if err != nil || !isLibrary || path == "procedure/source.go" {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		checked++
		ast.Inspect(file, func(node ast.Node) bool {
			if name := madeType(node, file.Name.Name); slices.Contains([]string{"procedure.Request", "procedure.Response", "decide.Request", "decide.Response"}, name) {
				assert.Fail(t, "use a Source", "%v makes a %s", files.Position(node.Pos()), name)
			}
			return true
		})
		return nil
	})
	require.NoError(t, err)
	assert.Greater(t, checked, 100)
}

// madeType returns the type of a literal or of a call of new, or "".
func madeType(node ast.Node, pkg string) string {
	var made ast.Expr
	switch n := node.(type) {
	case *ast.CompositeLit:
		made = n.Type
	case *ast.CallExpr:
		if fun, ok := n.Fun.(*ast.Ident); ok && fun.Name == "new" {
			made = n.Args[0]
		}
	}
	switch name := made.(type) {
	case *ast.Ident:
		return pkg + "." + name.Name
	case *ast.SelectorExpr:
		if qualifier, ok := name.X.(*ast.Ident); ok {
			return qualifier.Name + "." + name.Sel.Name
		}
	}
	return ""
}
