package mcdata

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A HeldMessage is short data that has gone to a client, and may have to go again. Its JSON holds
// the message in clear. The decisions store it themselves, so a host needs this type only to
// [Restore] one. The zero HeldMessage is none.
type HeldMessage struct{ held held }

// MarshalJSON writes the message with its format version.
func (m HeldMessage) MarshalJSON() ([]byte, error) { return heldMessages.Marshal(m.held) }

// UnmarshalJSON reads what this release or an earlier one wrote. Any other JSON is an error
// that wraps mcx.ErrMalformed.
func (m *HeldMessage) UnmarshalJSON(data []byte) error { return heldMessages.Unmarshal(data, &m.held) }

// A held message is written by its sender's decisions alone, since they keep that sender's limit.
// It is stored under what a notification is looked up by: its IDs and its recipient.
type held struct {
	User    identity.URI     `json:"user"`
	ID      ID               `json:"id"`
	Message []byte           `json:"message"` // its wire text
	Tries   int              `json:"tries,omitempty"`
	Source  procedure.Source `json:"source,omitzero"`

	// These are new in version 2.
	At         time.Time `json:"at,omitzero"`          // since when it is held for heldFor
	Waiting    bool      `json:"waiting,omitempty"`    // its TDP1 runs
	Unanswered []string  `json:"unanswered,omitempty"` // the IDs of the keys of the last try's requests that have not failed

	sender, group identity.URI // as the message has them
}

const (
	redeliveryPause = time.Minute
	maxRedeliveries = 3

	// heldFor is how long a client may take to say that it has failed, with the pause after that.
	heldFor = 5 * time.Minute

	maxHeldSize = 16 << 20

	pauseKind procedure.Kind = "mcdata.pause" // has the timer TDP1, and the events of a notification
	tryKind   procedure.Kind = "mcdata.try"   // has the response to a message that is sent again

	failed  procedure.EventName = "failed"  // the client could not deliver the message
	settled procedure.EventName = "settled" // a notification has gone on to the sender
)

var (
	heldMessages = engine.NewShelf("mcdata.held", "the held message", 2, func(h *held) error {
		m, err := h.read()
		if err != nil {
			return possible(h.User == "" && h.Message == nil)
		}
		h.noteParties(m)
		return possible(h.User != "" && h.Tries >= 0)
	})
	heldSize = counter("mcdata.size")
)

// hold stores a copy of what is sent, and reports whether its sender's limit has let it.
func (u *participation) hold(sent *procedure.Request) bool {
	h := held{User: mcmsg.Detached(sent.Recipient.ID), ID: u.message.ID(), Source: u.message.Source()}
	h.noteParties(u.message)
	msg, err := sent.Encode(engine.AtRest)
	if err == nil {
		h.Message, err = msg.Marshal()
	}
	h.stored(&u.Run) // so that it is looked up with the size
	if err != nil || heldSize.of(&u.Run, h.owner())+h.size() > maxHeldSize {
		return false
	}
	h.keep(&u.Run, u.facts.Now)
	return true
}

func (h *held) noteParties(m *Message) {
	sender, group := m.From()
	h.sender, h.group = mcmsg.Detached(sender), mcmsg.Detached(group)
}

func (h *held) read() (*Message, error) {
	msg, err := sipmsg.Parse(h.Message)
	if err != nil {
		return nil, err
	}
	m, err := read(msg, engine.AtRest)
	if err == nil {
		m.reception.Source = h.Source
	}
	return m, err
}

func (h *held) size() int {
	const overhead = 512 // the keys and the timers
	return overhead + len(h.Message) + len(h.sender) + len(h.group)
}

func (h *held) owner() identity.Key { return cmp.Or(h.sender, h.User).Key() }

func (h *held) place() identity.Key { return identity.Key(h.ID.key()) + " " + h.User.Key() }

func (h *held) key(kind procedure.Kind, which string) procedure.Key {
	return procedure.Key{Owner: h.owner(), Kind: kind, ID: which + " " + string(h.place())}
}

func (h *held) pause() procedure.Key { return h.key(pauseKind, strconv.Itoa(h.Tries)) }

func (h *held) end() procedure.Key { return h.key(heldMessages.Kind, stamp(h.At)) }

// heldUnder returns the message that one of those keys is about.
func heldUnder(r *engine.Run, key procedure.Key) (held, bool) {
	_, place, _ := strings.Cut(key.ID, " ")
	h, _ := heldMessages.Get(r, identity.Key(place), string(key.Owner))
	return h, h.User != ""
}

func (h *held) stored(r *engine.Run) (held, bool) { return heldUnder(r, h.end()) }

func (h *held) put(r *engine.Run) { heldMessages.Put(r, h.place(), string(h.owner()), *h) }

// keep stores the message afresh, in place of any under its key, whose timers it stops.
func (h *held) keep(r *engine.Run, now time.Time) {
	if old, found := h.stored(r); found {
		old.drop(r)
	}
	h.At = now
	h.put(r)
	heldSize.add(r, h.owner(), "", h.size())
	r.SetTimer(h.end(), heldFor)
}

func (h *held) drop(r *engine.Run) {
	heldMessages.Delete(r, h.place(), string(h.owner()))
	heldSize.add(r, h.owner(), "", -h.size())
	r.SetTimer(h.end(), 0)
	r.SetTimer(h.pause(), 0)
}

// tell has the message's owner start TDP1 or, with no duration, drop the message.
func (h *held) tell(r *engine.Run, name procedure.EventName, pause time.Duration) {
	attrs := append(h.ID.attrs(), engine.Text("user", h.User))
	if h.sender != "" {
		attrs = append(attrs, engine.Text("sender", h.sender))
	}
	r.AnnounceTimer("TDP1", pause, attrs...)
	if h.Message != nil {
		r.Tell(h.pause(), name)
	}
}

// FindRecipient returns the user and the group whose [Facts] an event of the area "mcdata" needs.
// Each may be empty. The error is [procedure.Needs], or tells of a damaged value.
func FindRecipient(s *procedure.Stored, key procedure.Key) (user, group identity.URI, err error) {
	r := engine.Reading(s)
	h, _ := heldUnder(r, key)
	return h.User, h.group, r.Err()
}

// Event decides an event of the area "mcdata", at a participating function (TS 24.282 12.2.2.1
// step 5). When a client has reported that it could not deliver a message, the timer TDP1 starts.
// At its end the message goes again, at most three times. If it cannot, or if every client then
// fails, its sender is told so by way of the controlling function.
func (p Policy) Event(event procedure.Event, facts Facts) procedure.Outcome {
	u := &participation{p.handle(new(Message), File{}, facts.HostFacts), facts}
	u.Begin("TS 24.282 12.2.2.1", 1)
	h, found := heldUnder(&u.Run, event.Key)
	paused := found && event.Key == h.pause()
	switch {
	case found && (event.Name == settled || event.Key == h.end()):
		h.drop(&u.Run)
	case paused && event.Name == failed && !h.Waiting:
		h.Waiting = true
		h.keep(&u.Run, facts.Now)
		u.SetTimer(h.pause(), redeliveryPause)
	case paused && event.Name == procedure.Expired && h.Waiting:
		u.redeliver(h)
	case event.Key.Kind == tryKind && hasFailed(event) && slices.Contains(h.Unanswered, event.Key.ID):
		h.Unanswered = slices.DeleteFunc(slices.Clone(h.Unanswered), func(id string) bool { return id == event.Key.ID })
		if h.put(&u.Run); len(h.Unanswered) == 0 {
			u.giveUp(h)
		}
	default:
		u.Record("5", engine.Skipped("the message is gone, or the event changes nothing for it"))
	}
	return u.Outcome()
}

func hasFailed(event procedure.Event) bool {
	return event.Name == procedure.Responded && (event.Response == nil || event.Response.Status >= sipmsg.StatusMultipleChoices)
}

// redeliver does not start TDP1 again: only the client's next report of a failure does.
func (u *participation) redeliver(h held) {
	if h.Tries >= maxRedeliveries || !u.facts.User.ValidAt(u.facts.Now) || !u.facts.User.ID.Equal(h.User) || u.facts.Profile.IsDisabled() {
		u.giveUp(h)
		return
	}
	u.message, _ = h.read() // it has been written or checked
	h.Tries, h.Waiting, h.Unanswered = h.Tries+1, false, nil
	for i, request := range u.toClients(u.message.info) {
		request.Key = h.key(tryKind, strconv.Itoa(h.Tries)+"."+strconv.Itoa(i))
		h.Unanswered = append(h.Unanswered, request.Key.ID)
	}
	h.keep(&u.Run, u.facts.Now)
	u.Record("5", engine.Done("the message goes to the user's clients again"))
}

func (u *participation) giveUp(h held) {
	h.drop(&u.Run)
	m, err := h.read()
	if err != nil || u.facts.Controlling == "" {
		u.Record("5", engine.Skipped("no controlling function is known to tell the message's sender"))
		return
	}
	u.message = deliveryOf(m, h.group).failure(h.User, u.facts.Now)
	u.passOn(u.facts.Controlling, u.policy.header(false, nil), u.message.info).Targets = u.message.targets
	u.Record("5", engine.Done("the sender is told that the message has not been delivered"))
}
