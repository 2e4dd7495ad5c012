package positioning_test

import (
	"github.com/mcx/mcx/internal/wiretest"
)

type part = wiretest.Part

var (
	partOf    = wiretest.PartOf
	sdpPart   = wiretest.SDPPart
	listPart  = wiretest.ListPart
	reportXML = wiretest.ReportXML
	request   = wiretest.Request
	invite    = wiretest.Invite
	outcome   = wiretest.Outcome
	overWire  = wiretest.OverWire
	text      = wiretest.Text
	keyed     = wiretest.Keyed
)

func must[T any](value T, err error) T { return wiretest.Must(value, err) }

func element[T any](name string, value T) string { return wiretest.Element(name, value) }
