package directory

import (
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/xmlsec"
)

// A User is what a participating function knows of one user. The zero User is
// unknown. A field that [decide.OriginatingFacts] has too is the same here.
type User struct {
	Binding decide.Binding
	Profile *profile.Profile

	// Hop is the protection between us and the user's client. Nil has no keys, and
	// does not write what came encrypted: xmlsec.Clear does.
	Hop *xmlsec.Hop

	// AnswerMode is the setting that the client has published, or "".
	AnswerMode answermode.Mode

	Affiliations      identity.Set
	GroupCalls        int
	ActiveAliases     identity.Set
	ChatBarred        bool
	PrearrangedBarred bool
	Session           decide.Session
	LastLocation      *location.Document

	// MayConfigureLocation is the right to change how others report their location.
	MayConfigureLocation bool

	// The requesters who have the user's consents: see decide.LocationTarget.
	SharesLocationWith identity.Set
	ConfigurableBy     identity.Set

	// ServedBy is the participating function that has the user, if it is not ours.
	ServedBy identity.URI
}
