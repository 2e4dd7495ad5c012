package warning_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/warning"
)

var registries = []struct {
	service       mcx.Service
	size          int
	source, table string
}{
	{mcx.MCPTT, 95, "mcptt.go", "warnings-mcptt.tsv"},
	{mcx.MCData, 85, "mcdata.go", "warnings-mcdata.tsv"},
}

func TestRegistryEqualsTheTables(t *testing.T) {
	for _, r := range registries {
		data, err := os.ReadFile(filepath.Join(testenv.Path(t, "MCX_SPEC"), r.table))
		require.NoError(t, err)
		published := map[int]string{}
		for _, row := range strings.Split(strings.TrimSpace(string(data)), "\n")[1:] {
			columns := strings.Split(row, "\t")
			number, err := strconv.Atoi(columns[0])
			require.NoError(t, err)
			published[number] = columns[1]
			assert.Equal(t, columns[1], warning.Lookup(r.service, number).Text(), "%v %d", r.service, number)
		}
		assert.Len(t, published, r.size)
		for _, code := range warning.Codes(r.service) {
			assert.Equal(t, published[code.Number()], code.Text(), "%v %v", r.service, code)
		}
	}
}

// constants returns the number of each exported constant in a source file.
func constants(t *testing.T, source string) (numbers []int) {
	t.Helper()
	file, err := parser.ParseFile(token.NewFileSet(), source, nil, 0)
	require.NoError(t, err)
	for n := range ast.Preorder(file) {
		spec, ok := n.(*ast.ValueSpec)
		if !ok || !spec.Names[0].IsExported() {
			continue
		}
		for part := range ast.Preorder(spec.Values[0]) {
			if literal, ok := part.(*ast.BasicLit); ok {
				number, err := strconv.Atoi(literal.Value)
				require.NoError(t, err)
				numbers = append(numbers, number)
			}
		}
	}
	return numbers
}

func TestEachCodeHasOneConstant(t *testing.T) {
	for _, r := range registries {
		var numbers []int
		for _, code := range warning.Codes(r.service) {
			numbers = append(numbers, code.Number())
			assert.Equal(t, r.service, code.Service())
			assert.NotEmpty(t, code.Text())
		}
		assert.Len(t, numbers, r.size)
		assert.True(t, slices.IsSorted(numbers))
		assert.Equal(t, numbers, constants(t, r.source))
	}
}

func TestEveryNumberReadsBack(t *testing.T) {
	for _, r := range registries {
		for number := 1; number <= 999; number++ {
			code := warning.Lookup(r.service, number)
			require.Equal(t, number, code.Number())
			require.Equal(t, r.service, code.Service())
			got, err := warning.Parse(warning.New("pf.example", code).String())
			require.NoError(t, err)
			require.Len(t, got, 1)
			require.Equal(t, code, got[0].Code(r.service))
			require.Regexp(t, `^\d\d\d `, got[0].Text, "TS 24.379 table 4.4.2-1")
		}
	}
}

func TestServicesGiveSomeNumbersDifferentMeanings(t *testing.T) {
	for number := 198; number <= 201; number++ {
		voice, data := warning.Lookup(mcx.MCPTT, number), warning.Lookup(mcx.MCData, number)
		assert.NotEqual(t, voice, data)
		assert.NotEqual(t, voice.Text(), data.Text())
	}
}

func TestWhatIsNoCode(t *testing.T) {
	for _, number := range []int{-1, 0, 1000, 1141, 1<<16 + 141} {
		assert.Zero(t, warning.Lookup(mcx.MCPTT, number))
		assert.Zero(t, warning.Lookup(mcx.MCData, number))
	}
	assert.Zero(t, warning.Lookup(mcx.Service(9), 141))
	assert.Empty(t, warning.Codes(mcx.Service(9)))
	for _, code := range []warning.Code{0, 1000, 2141} {
		assert.Zero(t, code.Number())
		assert.Empty(t, code.Text())
		assert.Equal(t, "000", code.String())
		assert.Equal(t, `399 pf ""`, warning.New("pf", code).String())
	}
}

func TestCodesAreACopy(t *testing.T) {
	clear(warning.Codes(mcx.MCPTT))
	assert.Equal(t, warning.FunctionNotAllowed, warning.Codes(mcx.MCPTT)[0])
}
