// Package group holds the group document of TS 24.481: who belongs to a group,
// what each member may do, and how the group's calls are run.
//
//	g, err := group.Parse(document)
//	g.MayInitiate("sip:ann@mc.example")
//
// A [Document] may be built in code too, with [New] or as a literal. No question
// scans the members, and any number of goroutines may ask them of one document.
//
// Only what a server needs on the network has a field. The rest, such as the
// off-network settings and a vendor's elements, is carried along, and
// [Document.Marshal] writes it back. Nothing here fetches a document, or knows
// who is affiliated to the group.
package group

import (
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// A Document describes one group. The nil and the zero Document have no member,
// and so allow nothing.
type Document struct {
	ID       identity.URI
	Name     string // for people to read
	Members  Members
	Rules    Rules
	Services Service

	Disabled bool // the group takes no call and no message

	// Regroup marks a temporary group, or one that is part of a temporary group
	// for now. This module has no procedure for either.
	Regroup bool

	// PreconfiguredOnly marks a group that only lends its settings to regroups.
	// It takes no call and no message itself.
	PreconfiguredOnly bool

	// Prearranged means that a call invites the members. Otherwise this is a chat
	// group, whose members join by themselves.
	Prearranged bool

	// MaxParticipants bounds the users in a call. If it is absent there is no
	// limit. Zero allows nobody.
	MaxParticipants optional.Value[uint]
	MinToStart      uint // how many invitees must answer before a call starts
	MinAffiliated   uint // how many members must be affiliated for a call

	// RequiredTimeout is how long a new call waits for the required members; see
	// [Document.WaitForRequired]. After it the call is abandoned, unless
	// ProceedWithoutRequired is set.
	RequiredTimeout        optional.Value[time.Duration]
	ProceedWithoutRequired bool

	MaxDuration time.Duration // of a call (timer TNG3); zero is no limit
	HangTime    time.Duration // the silence that ends a call (timer T4); zero is no limit

	// AudioCutIn means that whoever asks for the floor gets it at once, and the talker is cut off.
	AudioCutIn bool

	// These three turn off a kind of MCData message. A document that says nothing
	// of one allows it.
	NoShortData, NoFiles, NoEnhancedStatus bool

	// The sizes are in bytes. If one is absent there is no limit. A size of 4 GiB or
	// more is read and written, although the schema of TS 24.481 does not allow it.
	MaxSDSSize, MaxFileSize optional.Value[uint]

	// MaxAutoReceiveSize is the size up to which a client must download a file
	// without asking its user. If it is absent no download is forced.
	MaxAutoReceiveSize optional.Value[uint]

	kept kept
}

// kept is what a parsed document had beside the fields.
type kept struct {
	rootAttrs, attrs, nameAttrs, listAttrs []xmltree.Attr

	inRoot, inList, inRuleset, elements []xmltree.Element

	regroup  []xmltree.Element
	services serviceList

	// stated has a bit for each of the settings that the document had. Other readers
	// have other defaults, so a setting that was stated is written even if it is zero.
	stated uint32

	// fallbacks has a bit for each setting that came in OMA's spelling.
	fallbacks uint32
}

// New returns a chat group for every service, whose members may do everything.
// Each member has the same ID for MCPTT and MCData.
func New(id identity.URI, members ...identity.URI) *Document {
	list := makeMembers(len(members))
	for _, user := range members {
		list.add(&Member{ID: user, DataID: user})
	}
	return &Document{
		ID:       id,
		Members:  list,
		Rules:    NewRules(Rule{Allow: allActions}),
		Services: Speech | ShortData | Files,
	}
}

// Has reports whether the user with this MCPTT ID is a member.
func (g *Document) Has(user identity.URI) bool { return g != nil && g.Members.Index(user) >= 0 }

// HasData reports whether the user with this MCData ID is a member.
func (g *Document) HasData(user identity.URI) bool {
	if g == nil {
		return false
	}
	_, ok := g.Members.byDataID[user.Key()]
	return ok
}

// HasIn is [Document.HasData] for MCData, and [Document.Has] for MCPTT.
func (g *Document) HasIn(service mcx.Service, user identity.URI) bool {
	if service == mcx.MCData {
		return g.HasData(user)
	}
	return g.Has(user)
}

// Allows reports whether the user is a member, and the rules that apply to the
// user grant every one of the actions.
func (g *Document) Allows(user identity.URI, actions Action) bool {
	return g.Has(user) && g.Rules.grant(user, actions)
}

// AllowsData is [Document.Allows] for the member with this MCData ID.
func (g *Document) AllowsData(user identity.URI, actions Action) bool {
	return g.HasData(user) && g.Rules.grant(user, actions)
}

// Denies reports whether a rule that applies to a member says no to one of the
// actions, and none says yes. That is more than not allowing it.
func (g *Document) Denies(user identity.URI, actions Action) bool {
	if !g.Has(user) {
		return false
	}
	allow, deny := g.Rules.apply(user)
	return deny&^allow&actions != 0
}

// MayInitiate reports whether the user may start a prearranged call: a rule
// allows [InitiateCall], and the group is for [Speech] (TS 24.379 6.3.5.4).
func (g *Document) MayInitiate(user identity.URI) bool {
	return g.Allows(user, InitiateCall) && g.Services.Has(Speech)
}

// MayJoin reports whether the user may join a call that is running: a rule allows
// [JoinCall], and the group's services do not rule out speech (TS 24.379 6.3.5.3).
func (g *Document) MayJoin(user identity.URI) bool {
	return g.Allows(user, JoinCall) && g.admitsSpeech()
}

// MayChat reports whether the user may join the group's chat. That is [Document.MayJoin],
// unless no rule allows [JoinCall] to anyone: then every member may whom no rule denies it.
func (g *Document) MayChat(user identity.URI) bool {
	return g.MayJoin(user) || g.Has(user) && g.Rules.granted&JoinCall == 0 && !g.Denies(user, JoinCall) && g.admitsSpeech()
}

func (g *Document) admitsSpeech() bool { return g.Services == 0 || g.Services&(Speech|BareMCPTT) != 0 }

// HasRoom reports whether a call with this many other users can take one more.
func (g *Document) HasRoom(others int) bool {
	if g == nil {
		return false
	}
	limit, _ := g.MaxParticipants.Get()
	return g.MaxParticipants.IsZero() || uint(max(others, 0)) < limit
}

// WaitForRequired returns how long a new call waits for its required members
// (timer TNG1): RequiredTimeout, or five seconds if that is absent.
func (g *Document) WaitForRequired() time.Duration {
	if g != nil {
		if timeout, err := g.RequiredTimeout.Get(); err == nil {
			return timeout
		}
	}
	return 5 * time.Second
}
