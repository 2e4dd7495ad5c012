package controlling

import (
	"errors"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/procedure"
)

// The stored values. Their owner is the group, or the session identity of a call that has none.
var (
	calls     = engine.NewShelf("controlling.call", "the call", 2, (*storedCall).check)
	states    = engine.NewShelf("controlling.state", "the group's state", 2, (*storedState).check)
	legs      = engine.NewShelf("controlling.leg", "the leg", 2, (*storedLeg).check) // by the key of the user's ID
	reminders = engine.NewShelf("controlling.reminder", "the notice", 1, (*sentNotice).check)
	partings  = engine.NewShelf("controlling.parting", "the end of ambient listening", 1, (*parting).check)
	quorums   = engine.NewShelf[quorum]("controlling.quorum", "the quorum", 1, nil)
)

// The indexes, whose entries have the owner of a call as their ID.
var (
	groupsBySession = engine.NewShelf("controlling.session", "the index of sessions", 1, (*indexEntry).check)
	callsByCaller   = engine.NewShelf("controlling.caller", "the index of callers", 1, (*indexEntry).check) // of the calls without a group
)

// The kinds of key that get events, and have no value.
const (
	memberKind   procedure.Kind = "controlling.member" // see [engine.MemberKey]
	timerKind    procedure.Kind = "controlling.timer"
	noticeKind   procedure.Kind = "controlling.notice"
	reInviteKind procedure.Kind = "controlling.reinvite"
)

type indexEntry struct {
	Owner identity.Key `json:"owner"`
}

func (e *indexEntry) check() error {
	if e.Owner == "" {
		return errors.New("it names no call")
	}
	return nil
}

// index returns the one that has the call, and what the call is found by.
func (c *storedCall) index() (*engine.Shelf[indexEntry], identity.Key) {
	if c.Group != "" {
		return groupsBySession, mcmsg.SessionKey(c.Session)
	}
	return callsByCaller, c.Initiator.Key()
}

// FindOwner returns the owner of the call that has this session identity: its group, or for any
// other identity that identity's own key.
func FindOwner(s *procedure.Stored, session identity.URI) (identity.Key, error) {
	r, owner := engine.Reading(s), mcmsg.SessionKey(session)
	if groups := groupsBySession.List(r, owner); len(groups) > 0 {
		owner = groups[0].Owner
	}
	return owner, r.Err()
}

// LegKey returns the key of a user's dialog in an owner's call. Outcomes name it themselves, so
// it is needed only for the dialogs of a call that [Policy.Restore] has stored.
func LegKey(owner identity.Key, user identity.URI) procedure.Key {
	return legs.Key(owner, string(user.Key()))
}
