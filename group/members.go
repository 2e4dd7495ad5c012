package group

import (
	"iter"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// MaxMembers is the most members that a document may have. Past it [Parse] and
// [Document.Marshal] return mcx.ErrTooLarge.
const MaxMembers = 100_000

// A Member is one entry of a group's list.
type Member struct {
	ID     identity.URI // the MCPTT ID
	DataID identity.URI // the MCData ID; without one this is no member for MCData
	Name   string       // for people to read

	Required      bool  // a new call waits for this member's answer
	MustAffiliate bool  // no call starts unless this member is affiliated
	ReceiveOnly   bool  // the member may listen, but never gets the floor
	Priority      uint8 // for the floor; 255 is the highest

	// MaxDataSize bounds what the member sends in one MCData request, in bytes.
	// If it is absent there is no limit.
	MaxDataSize optional.Value[uint]

	statedPriority bool
	kept           *keptEntry // nil for most
}

// keptEntry is what a parsed entry had beside the fields.
type keptEntry struct {
	attrs, nameAttrs, dataAttrs []xmltree.Attr
	elements, inData            []xmltree.Element
}

// Members is an immutable list of members, in the document's order, that finds
// one without a scan. The zero Members is empty. To change a list, make a new one
// from [Members.All].
type Members struct {
	list                    []Member
	byID, byDataID          map[identity.Key]int32
	required, mustAffiliate []int32
}

// NewMembers returns the list of these members. Of those with equal IDs it keeps
// the first, and it leaves out one with no ID.
func NewMembers(members ...Member) Members {
	m := makeMembers(len(members))
	for i := range members {
		m.add(&members[i])
	}
	return m
}

func makeMembers(size int) Members {
	if size == 0 {
		return Members{}
	}
	return Members{list: make([]Member, 0, size), byID: make(map[identity.Key]int32, size)}
}

func (m *Members) add(member *Member) {
	key, at := member.ID.Key(), int32(len(m.list))
	if _, repeated := m.byID[key]; repeated || key == "" {
		return
	}
	m.list, m.byID[key] = append(m.list, *member), at
	if member.Required {
		m.required = append(m.required, at)
	}
	if member.MustAffiliate {
		m.mustAffiliate = append(m.mustAffiliate, at)
	}
	if member.DataID == "" {
		return
	}
	if member.DataID != member.ID {
		key = member.DataID.Key()
	}
	if m.byDataID == nil {
		m.byDataID = make(map[identity.Key]int32, cap(m.list)-int(at))
	}
	if _, repeated := m.byDataID[key]; !repeated {
		m.byDataID[key] = at
	}
}

// Len returns the number of members.
func (m Members) Len() int { return len(m.list) }

// Index returns the place in the list of the member with this MCPTT ID, or -1.
func (m Members) Index(user identity.URI) int {
	if at, ok := m.byID[user.Key()]; ok {
		return int(at)
	}
	return -1
}

// At returns the member at a place in the list, or the zero Member if there is none.
func (m Members) At(i int) Member {
	if i < 0 || i >= len(m.list) {
		return Member{}
	}
	return m.list[i]
}

// Get returns the member with this MCPTT ID.
func (m Members) Get(user identity.URI) (Member, bool) {
	i := m.Index(user)
	return m.At(i), i >= 0
}

// GetData returns the first member with this MCData ID.
func (m Members) GetData(user identity.URI) (Member, bool) {
	at, ok := m.byDataID[user.Key()]
	if !ok {
		return Member{}, false
	}
	return m.list[at], true
}

// All yields the members in order.
func (m Members) All() iter.Seq[Member] { return slices.Values(m.list) }

// Required yields, in order, the members whose answer a new call waits for.
func (m Members) Required() iter.Seq[Member] { return m.some(m.required) }

// MustAffiliate yields, in order, the members without whose affiliation no call starts.
func (m Members) MustAffiliate() iter.Seq[Member] { return m.some(m.mustAffiliate) }

func (m Members) some(places []int32) iter.Seq[Member] {
	return func(yield func(Member) bool) {
		for _, at := range places {
			if !yield(m.list[at]) {
				return
			}
		}
	}
}
