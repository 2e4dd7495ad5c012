package mcxtest

import "github.com/mcx/mcx/identity"

// The public service identities that radios and peers have by default.
const (
	Participating identity.URI = "sip:pf@mc.example" // the server that the radios belong to
	Controlling   identity.URI = "sip:cf@mc.example" // the server that runs their calls
)

// ID returns the ID of the user, group or functional alias with this name, such
// as sip:fire@mc.example.
func ID(name string) identity.URI { return identity.URI("sip:" + name + "@mc.example") }
