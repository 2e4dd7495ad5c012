// Package sdp forwards to the public package of that name.
package sdp

import "github.com/mcx/mcx/sdp"

// These are the public package's.
var (
	HasAudio            = sdp.HasAudio
	Tidy                = sdp.Tidy
	ImplicitRequest     = sdp.ImplicitRequest
	WithImplicitRequest = sdp.WithImplicitRequest
	MIKEY               = sdp.MIKEY
	WithMIKEY           = sdp.WithMIKEY
)

// Read is the public package's.
func Read[Codec ~string](codecs []Codec, text string) ([]Codec, bool) { return sdp.Read(codecs, text) }
