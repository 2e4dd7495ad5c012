package engine_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/warning"
)

var stated = engine.AtSender.Gives("private call", warning.UserUnknown).And("chat group call", warning.ChatCallNotAllowed, warning.TooManyGroupCalls)

func TestATableGivesOnlyWhatItStates(t *testing.T) {
	refusing := func(gives *engine.Statement, code warning.Code) func() {
		table := engine.Procedure[*engine.Run]{Gives: gives, Steps: engine.Table[*engine.Run]{
			{"1", func(*engine.Run) engine.Finding { return engine.Forbidden(code).Because("no") }},
		}}
		return func() { table.Follow(new(engine.Run)) }
	}
	for _, code := range []warning.Code{0, warning.UnableToDecrypt, warning.UserUnknown, warning.ChatCallNotAllowed} {
		assert.NotPanics(t, refusing(stated, code), code)
	}
	assert.Panics(t, refusing(stated, warning.CalleeNotAllowed))
	assert.Panics(t, refusing(nil, warning.UserUnknown))
	assert.Panics(t, func() { new(engine.Run).Warn(warning.NotAffiliated) })
	assert.NotPanics(t, func() { new(engine.Run).Warn(warning.UserUnknown) })

	assert.Contains(t, engine.NeverGiven("engine"), warning.TooManyGroupCalls)
	assert.NotContains(t, engine.NeverGiven("engine"), warning.ChatCallNotAllowed)
}
