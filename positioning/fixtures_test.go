package positioning_test

import (
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/wiretest"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
)

const (
	ann, annRadio identity.URI = "sip:ann@mc.example", wiretest.AnnRadio
	bob, bobRadio identity.URI = "sip:bob@mc.example", "sip:radio2@ims.example"
	cat, dan      identity.URI = "sip:cat@mc.example", "sip:dan@mc.example"
	fire, driver  identity.URI = "sip:fire@mc.example", "sip:driver@alias.example"
	focus         identity.URI = "sip:focus@mc.example"
	token                      = "open-sesame-7f3a"
	psi                        = wiretest.PSI
)

var (
	annHop, bobHop = keyed(1, ann, ""), keyed(2, bob, "")
	annBound       = procedure.Binding{ID: ann, PublicID: annRadio}
	bobBound       = procedure.Binding{ID: bob, PublicID: bobRadio}

	now    = time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)
	policy = positioning.Policy{Policy: procedure.Policy{PSI: psi}}
)
