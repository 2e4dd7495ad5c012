package decide

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
)

// nameClient writes the sender's client ID into a request that affiliates and names none. The
// group's owner affiliates a client, and not a user.
func nameClient(info *mcpttinfo.Info, client pidf.ClientID) {
	if named, _ := info.ClientID.Get(); named == "" && client != "" {
		info.ClientID = optional.Of(string(client))
	}
}

// asClientSent returns the copy of a client's mcptt-info that goes on. It names the
// sender by the binding, no calling group, and an alias only if that is active.
func asClientSent(r *engine.Run, info *mcpttinfo.Info, sender identity.URI, active identity.Set) *mcpttinfo.Info {
	clean := r.ForServer(info, mcx.MCPTT)
	clean.CallingUser, clean.CallingGroup = optional.Of(sender), nobody
	if !clean.CallingAlias.IsZero() && !active.Contains(mcmsg.URIIn(clean.CallingAlias)) {
		clean.CallingAlias = nobody
		r.NoteRemoved([]string{"the functional alias, which is not active,"})
	}
	return clean
}

var nobody optional.Value[identity.URI]
