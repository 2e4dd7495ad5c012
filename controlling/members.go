package controlling

import (
	"cmp"
	"hash/crc32"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/registration"
)

// What a decision reads of the group's affiliations, which package registration keeps.

// A member is a user as the group's affiliations have it.
type member struct {
	id, function identity.URI
	clients      []pidf.ClientID // that are affiliated now
}

func (d *decision) memberOf(group identity.Key, user identity.URI) member {
	m, err := registration.FindMembership(d.Stored, mcx.MCPTT, group, user)
	d.Adopt(err)
	return member{user, cmp.Or(d.facts.Functions[user.Key()], m.Function), m.Affiliated(d.facts.Now)}
}

// loadWithMember is load with the user's affiliation.
func (d *decision) loadWithMember(owner identity.Key, user identity.URI) bool {
	d.member = d.memberOf(owner, user)
	return d.load(owner, user)
}

// loadForAdmission is load for a call or an alert to a group.
func (d *decision) loadForAdmission(group identity.Key) bool {
	d.owner = group
	d.displaced = d.legOf(d.facts.Displace)
	loaded := d.loadWithMember(group, d.sender)
	d.admission = loaded && d.group != nil && d.sender != ""
	return loaded
}

// reportAdmission tells the group's affiliations of the request, whatever its verdict, so
// that no older withdrawal undoes it.
func (d *decision) reportAdmission() {
	call := registration.Admission{Group: d.groupID, User: d.sender, Function: d.member.function, Client: d.affiliates, Header: d.request.Header}
	d.Include(registration.Policy{Policy: d.Policy}.Called(call, d.facts.HostFacts))
}

// An invitee is an affiliated member, with its entry in the group's document.
type invitee struct {
	id, function identity.URI
	index        int
	required     bool
}

// everyMember returns the affiliated members but one, in the order of the document.
func (d *decision) everyMember(but identity.URI) []invitee {
	if d.group == nil {
		return nil
	}
	stored, err := registration.FindMembers(d.Stored, mcx.MCPTT, d.owner)
	d.Adopt(err)
	members, skipped := d.group.Members, d.group.Members.Index(but)
	all := make([]invitee, 0, len(stored))
	for j := range stored {
		m := &stored[j]
		if i := members.Index(m.User); i >= 0 && i != skipped && len(m.Affiliated(d.facts.Now)) > 0 {
			entry := members.At(i)
			all = append(all, invitee{entry.ID, cmp.Or(d.facts.Functions[m.User.Key()], m.Function), i, entry.Required})
		}
	}
	slices.SortFunc(all, func(a, b invitee) int { return cmp.Compare(a.index, b.index) })
	return all
}

// A quorum names as many affiliated members as the group's call needs. While they all stay,
// another member can leave without everyone being counted.
type quorum struct {
	Members []identity.URI `json:"members"`
}

// enoughRemain reports whether as many members are affiliated as the group asks for. It picks
// a new quorum by the seed, so that no order of leaving makes it count each time.
func (d *decision) enoughRemain() bool {
	if d.group == nil || d.group.MinAffiliated == 0 {
		return true
	}
	known, _ := quorums.Get(&d.Run, d.owner, "")
	staying := map[identity.Key]bool{}
	for _, user := range known.Members {
		if len(d.memberOf(d.owner, user).clients) > 0 && d.group.Has(user) {
			staying[user.Key()] = true
		}
	}
	if d.Err() != nil || uint(len(staying)) >= d.group.MinAffiliated {
		return true
	}
	all := d.everyMember("")
	if uint(len(all)) < d.group.MinAffiliated {
		return d.Err() != nil
	}
	var next quorum
	first := uint(crc32.ChecksumIEEE([]byte(d.facts.Seed))) % uint(len(all))
	for i := range d.group.MinAffiliated {
		next.Members = append(next.Members, all[(first+i)%uint(len(all))].id)
	}
	quorums.Put(&d.Run, d.owner, "", next)
	return true
}
