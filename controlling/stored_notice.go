package controlling

import (
	"encoding/json"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/procedure"
)

// A Notice is what one MESSAGE tells one member of an emergency, an imminent peril or an
// alert. The host keeps it until that MESSAGE has its final response, and then for as long as
// a [Reminder] says. The zero Notice is for nobody.
//
// Its JSON is like a [Call]'s. It has identities in clear, and no position.
type Notice struct{ r noticeRecord }

type noticeRecord struct {
	Version int              `json:"version"`
	Member  identity.URI     `json:"member,omitempty"`
	Group   identity.URI     `json:"group,omitempty"` // empty in a private call
	Said    notice           `json:"said,omitzero"`
	Tries   int              `json:"tries,omitempty"` // how many have failed
	Source  procedure.Source `json:"source,omitzero"`
}

// Member returns the user who is told.
func (n Notice) Member() identity.URI { return n.r.Member }

// Topic returns a text that is the same for two notices of a group if one [Reminder] serves
// for both: they are for one member, and about the same things.
func (n Notice) Topic() string { return string(n.r.Member.Key()) + " " + n.r.Said.topic() }

// MarshalJSON writes the notice with its format version.
func (n Notice) MarshalJSON() ([]byte, error) {
	n.r.Version = formatVersion
	return json.Marshal(n.r)
}

// UnmarshalJSON reads a notice that this release or an earlier one wrote. Any other is an
// error that wraps mcx.ErrMalformed.
func (n *Notice) UnmarshalJSON(data []byte) error {
	var read noticeRecord
	if err := unmarshal(data, "the notice", formatVersion, &read); err != nil {
		return err
	}
	n.r = read
	return nil
}

func (n *noticeRecord) loaded() error {
	n.Version = 0
	if n.Tries < 0 || (n.Member == "") != n.Said.none() {
		return fault.Malformed("it lacks its member or its news, or a count is negative")
	}
	return nil
}
