package main

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/cmd/mcx/internal/judge"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/warning"
)

func TestEachCodeThatIsGivenHasACause(t *testing.T) {
	require.NotEmpty(t, engine.Statements())
	for _, s := range engine.Statements() {
		assert.Contains(t, functions, judge.Role(s.At))
		for _, code := range s.Codes {
			assert.NotEmpty(t, causeOf(code).text, "%v has no cause", code)
		}
	}
}

func TestTheManualListsTheCodesThatNoProcedureGives(t *testing.T) {
	manual := strings.Join(strings.Fields(readFile(t, "../../docs/command.md")), " ")
	for _, service := range []mcx.Service{mcx.MCPTT, mcx.MCData} {
		var numbers []string
		for _, code := range warning.Codes(service) {
			if len(givers(code)) == 0 {
				numbers = append(numbers, strconv.Itoa(code.Number()))
			}
		}
		want := fmt.Sprintf("%v: %s.", service, strings.Join(numbers, ", "))
		assert.Contains(t, manual, want)
	}
}

func TestACodeBelongsToOneFunction(t *testing.T) {
	assert.True(t, ownCode(judge.Client, decide.ForPrivateCall, warning.CalleeNotAllowed))
	assert.False(t, ownCode(judge.Client, decide.ForPrearrangedCall, warning.NotAffiliated), "that comes from the controlling function")
	assert.True(t, ownCode(judge.GatewayExit, decide.ForPrivateCall, warning.RefusedByLocalSystem))
}
