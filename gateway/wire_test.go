package gateway_test

import (
	"github.com/mcx/mcx/internal/wiretest"
)

var (
	partOf   = wiretest.PartOf
	wire     = wiretest.Wire
	parse    = wiretest.Parse
	outcome  = wiretest.Outcome
	overWire = wiretest.OverWire
	text     = wiretest.Text
)
