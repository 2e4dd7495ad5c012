package decide

import (
	"cmp"

	"github.com/mcx/mcx/floor"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
)

// A Summary is what a media plane must know of one of a user's calls. The zero Summary is no call.
type Summary struct {
	Identity identity.URI // the session identity that the client knows
	Type     mcpttinfo.SessionType
	Group    identity.URI
	// Inviting is the caller of an incoming call, or [floor.Anonymous] if that is hidden. Invited is the callee of the user's own private call.
	Inviting, Invited identity.URI
	// On is the pre-established session that carries the call, or "".
	On identity.URI
}

// FindCall reads the call whose dialogs have this key.
func FindCall(stored *procedure.Stored, key procedure.Key) (Summary, error) {
	r := engine.Reading(stored)
	c, found := calls.Get(r, key.Owner, key.ID)
	if !found || key.Kind != calls.Kind {
		return Summary{}, r.Err()
	}
	s := Summary{Identity: c.Identity, Type: c.state().Kind, Group: c.Group, Invited: c.Peer}
	if c.state().Terminating {
		s.Inviting, s.Invited = cmp.Or(c.Inviting, floor.Anonymous), ""
	}
	if len(c.Branches) == 1 {
		s.On = c.Branches[0].On
	}
	return s, nil
}
