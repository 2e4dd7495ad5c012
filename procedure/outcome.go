package procedure

import (
	"log/slog"

	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// An Outcome is all that a host has to do after a decision. It is plain data, so one function
// can carry out any of them, field by field in the order in which they stand here. Do so whatever
// the verdict: a call that is refused may still raise an alert. The zero Outcome refuses, with 500.
type Outcome struct {
	Verdict Verdict
	// Needs are what the decision must see of the store, and has not been shown. If there are
	// any, nothing is decided yet: look them up, give them to [Stored.Found], and ask again.
	Needs Needs

	// Changes and Timers are to be stored together, before anything is sent.
	Changes []Change
	Timers  []Timer
	// Notes say what has happened, for a log, a screen or the media plane.
	Notes []Note

	// Accept is zero, unless the request opens a dialog. Whatever happens in that dialog later
	// is then for this key.
	Accept Key
	// Provisional is a 1xx to the request that is due at once, or nil.
	Provisional *Response
	// Response is the final response to the request, where it has more than the
	// Verdict holds. [Outcome.Reply] uses whichever applies.
	Response *Response
	// Answers are responses to other requests that are waiting, as when a callee's
	// 200 answers the caller. Each names its request by Dialog.
	Answers []*Response
	// Send are the requests that follow the reply, in order. They may share headers
	// and documents, so copy one of those before you change it.
	Send []*Request
	// End are the dialogs to end in the way that their state allows: with BYE, CANCEL or 480.
	// A subscription ends in silence, and any other request of that name is not sent again.
	End []DialogID

	// Events are for other decisions, which may have other owners. Deliver each once, in order.
	Events []Event
}

// Reply returns the final response to the request, protected for the hop that the
// request came over. It returns nil if none is due yet.
func (o Outcome) Reply(request *sipmsg.Message, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	if o.Response == nil || request == nil {
		return o.Verdict.Reply(request), nil
	}
	return o.Response.Encode(request, hop)
}

// A Note tells of one thing that has happened. It holds no key and no token.
type Note struct {
	Kind  NoteKind
	Attrs []slog.Attr // a flat list
}

// A NoteKind says what a [Note] is about, such as "alert". docs/command.md lists them, with their attributes.
type NoteKind string

// String returns the kind and the attributes.
func (n Note) String() string { return string(n.Kind) + " " + slog.GroupValue(n.Attrs...).String() }
