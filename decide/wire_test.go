package decide_test

import (
	"github.com/mcx/mcx/internal/wiretest"
)

type part = wiretest.Part

var (
	partOf     = wiretest.PartOf
	sdpPart    = wiretest.SDPPart
	infoXML    = wiretest.InfoXML
	infoPart   = wiretest.InfoPart
	listPart   = wiretest.ListPart
	reportXML  = wiretest.ReportXML
	reportPart = wiretest.ReportPart
	multipart  = wiretest.Multipart
	wire       = wiretest.Wire
	parse      = wiretest.Parse
	request    = wiretest.Request
	invite     = wiretest.Invite
	offer      = wiretest.Offer
	outcome    = wiretest.Outcome
	overWire   = wiretest.OverWire
	text       = wiretest.Text
	values     = wiretest.Values
	keyed      = wiretest.Keyed
	secretOf   = wiretest.SecretOf
)

func must[T any](value T, err error) T { return wiretest.Must(value, err) }

func element[T any](name string, value T) string { return wiretest.Element(name, value) }
