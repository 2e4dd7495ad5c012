package decide

import (
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// Progress is what follows from a response or an INFO. Allowed is false for a
// message that does not fit the call's state, such as a second 2xx; there is then
// nothing to do. Ask for a reply only to an INFO.
type Progress struct {
	Verdict

	// Actions are for the host to carry out, in order.
	Actions []Action

	// State replaces the stored one.
	State CallState
}

// An Action is one of [Relay], [TellMediaPlane], [StartSessionTimer],
// [CacheContact], [SendReInvite], [SendInvite] and [SendInfo].
type Action interface{ isAction() }

// Relay answers the INVITE that the call arrived with.
type Relay struct{ Response *Response }

// TellMediaPlane reports how the call's setup ended (TS 24.380).
type TellMediaPlane struct {
	Established bool
	Status      sipmsg.Status // of the response that says so
	SDP         string        // the far end's answer, if the call is established
}

// StartSessionTimer starts the timer of RFC 4028 in the dialog that we have answered.
type StartSessionTimer procedure.SessionTimer

// CacheContact keeps the controlling function's Contact, which is the call's session
// identity. Only a call by REFER has this action. In any other, take the Contact from the
// 2xx, as for every SIP dialog.
type CacheContact struct{ Contact procedure.Contact }

// SendReInvite sends a re-INVITE to the client, in the dialog of its
// pre-established session. The response is for [Policy.ReInviteResponse].
type SendReInvite struct{ Request *Request }

// SendInvite sends a new INVITE after a 302. The responses are for
// [Policy.InviteResponse].
type SendInvite struct{ Request *Request }

// SendInfo passes an INFO on to the client, in the call's dialog or, after a REFER, in that
// of the pre-established session. The client's response answers the INFO that came.
type SendInfo struct{ Request *Request }

func (SendInfo) isAction()          {}
func (Relay) isAction()             {}
func (TellMediaPlane) isAction()    {}
func (StartSessionTimer) isAction() {}
func (CacheContact) isAction()      {}
func (SendReInvite) isAction()      {}
func (SendInvite) isAction()        {}
