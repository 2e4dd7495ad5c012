package procedure

import "github.com/mcx/mcx/identity"

// A Session is what a call takes from its pre-established session.
type Session struct {
	SDP      string   // the offer of a REFER that brings none; if it is empty too, so is the INVITE's
	Priority Priority // a chat call's; if it is empty, the REFER's own goes on

	// Owner is the user whose session it is. If it is set, another user's REFER gets 403.
	Owner identity.URI
}
