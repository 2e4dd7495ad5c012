package simulation

import (
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/profile"
)

// A site is who there is, and who may do what. The functions get it as documents, and the checks
// read it here.
type site struct {
	users  []*user
	groups []*group

	serversHaveKey bool
	northControls  bool          // north and centre are one program
	reportsOutages bool          // a transport knows when its link is down
	emergencyLimit time.Duration // how long a group's emergency lasts; zero is for ever
}

// A server has an address for other servers and for the SIP core, and one for its clients.
type server struct{ name, peers, clients string }

// The two participating functions, and the controlling function.
var (
	north  = &server{"north", "192.0.2.1:5070", "192.0.2.1:5060"}
	south  = &server{"south", "192.0.2.2:5070", "192.0.2.2:5060"}
	centre = &server{"centre", "192.0.2.3:5070", ""}
)

func (s *server) psi() identity.URI { return identity.URI("sip:" + s.name + "@" + s.peers) }

func (s *server) sessionPSI() identity.URI { return identity.URI("sip:sessions@" + s.peers) }

// other returns the other participating function. For centre it is south.
func (s *server) other() *server {
	if s == south {
		return north
	}
	return south
}

type user struct {
	name       string
	id         identity.URI
	home       *server
	radioCount int
	radios     []*radio

	rights         []profile.Right
	disabled       bool
	hasKey         bool
	forges         bool   // puts indicators where they do not belong
	oneCallOnly    bool   // may be in one group call at a time
	maxGroups      int    // that the user may be affiliated to for speech; zero is no limit
	locates        bool   // may ask where others are, and change how they report
	sharesLocation bool   // with the first user
	forwards       string // the condition on which calls go to the first user, if any
}

func (u *user) may(right profile.Right) bool { return !u.disabled && slices.Contains(u.rights, right) }

type group struct {
	name    string
	id      identity.URI
	chat    bool
	members []*user

	joiners    []*user // the members who may join its calls
	declarers  []*user // those who may declare an emergency or a peril, and raise an alert
	required   *user   // a call waits for this member, if there is one
	quorum     int     // of affiliated members, for a call
	maxInACall int     // zero is no limit
}

func (g *group) has(u *user) bool { return slices.Contains(g.members, u) }

var names = strings.Fields("ann bob cat dan eve fay gus hal ida jon kim lee max ned ola pam quin roy sue tom uma vic")

// aliases are the functional aliases. One user at a time holds the first.
var aliases = []identity.URI{mcxtest.ID("chief"), mcxtest.ID("driver")}

var (
	usualRights = []profile.Right{
		profile.PrivateCall, profile.PrivateCallParticipation, profile.FirstToAnswerCall, profile.AutomaticCommencement, profile.ManualCommencement,
		profile.EmergencyPrivateCall, profile.EmergencyGroupCall, profile.ImminentPerilCall, profile.ActivateEmergencyAlert,
		profile.CallForwarding, profile.ForwardManualInput, profile.CallTransfer, profile.CallTransferToAnyUser, profile.RequestCallBack,
		profile.TransmitData,
	}
	allRights = append(slices.Clone(usualRights),
		profile.CancelEmergencyAlert, profile.CancelGroupEmergency, profile.CancelPrivateEmergency, profile.CancelImminentPeril,
		profile.RemoteAmbientListening, profile.LocalAmbientListening, profile.AffiliateOtherUsers, profile.TakeOverAlias,
		profile.RemoteGroupCall, profile.RemotePrivateCall, profile.CancelCallBack,
	)
)

const maxRadios = 30

func newSite(d dice) site {
	s := site{
		serversHaveKey: d.chance(40), northControls: d.chance(25), reportsOutages: d.chance(50),
		emergencyLimit: pick(d, []time.Duration{0, 2 * time.Minute, 20 * time.Minute}),
	}
	count := d.between(5, pick(d, []int{8, len(names)}))
	spare := maxRadios - count
	for i, name := range names[:count] {
		u := newUser(d, name, i == 0)
		if u.radioCount = 1; spare > 0 && d.chance(30) {
			u.radioCount, spare = 2, spare-1
		}
		u.hasKey = u.radioCount == 1 && d.chance(30) // a directory finds a key by the one public identity that it names
		s.users = append(s.users, u)
	}
	dispatcher, others := s.users[:1], s.users[1:]
	newGroup := func(name string, chat bool, members []*user) *group {
		members = slices.Concat(dispatcher, members)
		g := &group{name: name, id: mcxtest.ID(name), chat: chat, members: members, joiners: members, declarers: members}
		s.groups = append(s.groups, g)
		return g
	}
	newGroup("lobby", true, others)
	newGroup("fire", false, some(d, others, 80))
	rescue := newGroup("rescue", false, some(d, others, 60))
	rescue.maxInACall, rescue.declarers = 3, some(d, rescue.members, 80)
	patrol := newGroup("patrol", false, some(d, others, 30))
	patrol.quorum, patrol.required = 2, pick(d, patrol.members)
	command := newGroup("command", true, some(d, others, 50))
	command.maxInACall, command.joiners = 4, slices.Concat(dispatcher, some(d, command.members[1:], 70))
	return s
}

func newUser(d dice, name string, dispatches bool) *user {
	u := &user{name: name, id: mcxtest.ID(name), home: pick(d, []*server{north, south}), rights: allRights, locates: true}
	if dispatches {
		return u
	}
	u.rights = pick(d, [][]profile.Right{allRights, usualRights, usualRights, some(d, allRights, 60), nil})
	u.disabled, u.forges, u.oneCallOnly = d.chance(8), d.chance(25), d.chance(40)
	u.locates, u.sharesLocation = d.chance(20), d.chance(70)
	if d.chance(20) {
		u.maxGroups = 2
	}
	if d.chance(20) {
		u.forwards = pick(d, []string{"immediate", "no-answer"})
	}
	return u
}

func (s *site) dispatcher() *user { return s.users[0] }

// lobby is the chat group that every user may join.
func (s *site) lobby() *group { return s.groups[0] }

// user returns the user with this ID, or nil.
func (s *site) user(id identity.URI) *user {
	if i := slices.IndexFunc(s.users, func(u *user) bool { return u.id == id }); i >= 0 {
		return s.users[i]
	}
	return nil
}

// group returns the group with this ID, or nil.
func (s *site) group(id identity.URI) *group {
	if i := slices.IndexFunc(s.groups, func(g *group) bool { return g.id == id }); i >= 0 {
		return s.groups[i]
	}
	return nil
}
