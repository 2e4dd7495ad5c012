package profile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"html"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// ErrLastEntry refuses to empty a list, which would permit everyone. [Editor.Unrestrict] does that.
var ErrLastEntry = errors.New("without its last entry the list would permit everyone")

// ErrConditional refuses to make a right last that a rule grants only to some users or
// for a time. To do that on purpose, withdraw the right first.
var ErrConditional = errors.New("the right is granted under conditions, which the edit would lift")

// An Editor changes an MCPTT user profile document, and keeps every byte that it does not
// have to change: comments, layout and unknown elements. It reads each result back, and an
// edit that does not have its effect is an error and changes nothing.
//
// Make one with [Edit] or [NewEditor]. Each edit of the zero Editor is an error.
type Editor struct {
	text    string
	profile *Profile
}

// Edit opens a document, with the errors of [Parse]. One in another encoding becomes UTF-8.
func Edit(data []byte) (*Editor, error) {
	p, err := Parse(data)
	if err != nil {
		return nil, err
	}
	doc, err := xmltree.Parse(data, "")
	if err != nil {
		return nil, err
	}
	text := doc.Source()
	if string(bytes.TrimPrefix(data, []byte("\ufeff"))) == text && !otherEncoding.MatchString(text) {
		return &Editor{string(data), p}, nil
	}
	return &Editor{anyEncoding.ReplaceAllString(text, `${1}"UTF-8"`), p}, nil
}

var (
	anyEncoding   = regexp.MustCompile(`^(\s*<\?xml[^>]*encoding\s*=\s*)("[^"]*"|'[^']*')`)
	otherEncoding = regexp.MustCompile(`(?i)^\s*<\?xml[^>]*encoding\s*=\s*["']([^u]|us|utf-16)`)
)

// NewEditor starts a schema-valid profile for a user, with no right, list or limit.
func NewEditor(user identity.URI) (*Editor, error) {
	if _, err := identity.Parse(string(user)); err != nil {
		return nil, err
	}
	return Edit(fmt.Appendf(nil, `%s
<mcptt-user-profile xmlns="%s" XUI-URI="%s" user-profile-index="1">
  <Status>true</Status>
  <Common index="0">
    <MCPTTUserID><uri-entry>%[3]s</uri-entry></MCPTTUserID>
  </Common>
</mcptt-user-profile>
`, xmltree.Declaration, mcptt.namespace, html.EscapeString(string(user))))
}

// Marshal returns the document as it is now.
func (e *Editor) Marshal() []byte { return []byte(e.text) }

// Profile returns what the document says now.
func (e *Editor) Profile() *Profile { return e.profile.Clone() }

// SetRight withdraws a right in every rule, or grants it without conditions. To
// grant one that is granted only under conditions returns [ErrConditional].
func (e *Editor) SetRight(right Right, granted bool) error {
	if !right.known() {
		return fmt.Errorf("TS 24.484 has no right %q", right)
	}
	conditional := func(p *Profile) bool {
		return slices.ContainsFunc(p.Conditional, func(r Rule) bool { return r.Rights[right] })
	}
	if p := cmp.Or(e.Profile(), new(Profile)); granted && !p.Rights[right] && conditional(p) {
		return ErrConditional
	}
	return e.edit(func(p *patch) {
		p.lasting = granted
		found := slices.DeleteFunc(p.find(string(right)), func(n xmltree.Node) bool { return n.Space() != p.root.Space() || n.Local() != string(right) })
		p.setText(found, strconv.FormatBool(granted))
		if _, present := e.profile.Rights[right]; granted && !present {
			p.insert(`<{}`+string(right)+`>true</{}`+string(right)+`>`, policyElement("ruleset"), policyElement("rule"), policyElement("actions"))
		}
	}, func(p *Profile) bool { return p.Rights[right] == granted && (granted || !conditional(p)) })
}

// A Limit names one of a profile's limits. The zero Limit names none.
type Limit uint8

// The limits that an [Editor] can change.
const (
	GroupCallLimit   Limit = iota + 1 // [Profile.MaxGroupCalls]
	AffiliationLimit                  // [Profile.MaxAffiliations]
)

// SetLimit sets a limit, or removes it for an absent value. The schema has no limit of zero on group calls.
func (e *Editor) SetLimit(limit Limit, value optional.Value[uint]) error {
	n, err := value.Get()
	present := err == nil
	name, path := "MaxAffiliationsN2", []step{own("OnNetwork")}
	read := func(p *Profile) optional.Value[uint] { return p.MaxAffiliations }
	switch {
	case limit == GroupCallLimit && (n > 0 || !present):
		name, path = "MaxSimultaneousCallsN6", []step{own("Common"), own(groupCallName)}
		read = func(p *Profile) optional.Value[uint] { return p.MaxGroupCalls }
	case limit != AffiliationLimit:
		return errors.New("there is no such limit, or it cannot be zero")
	}
	return e.edit(func(p *patch) {
		found := p.find(name)
		for _, section := range p.find(groupCallName) {
			if older, count := section.Child(section.Space(), "MaxCalls"); count > 0 && limit == GroupCallLimit {
				found = append(found, older)
			}
		}
		switch {
		case !present:
			p.remove(found...)
		case len(found) > 0:
			p.setText(found, fmt.Sprint(n))
		default:
			p.insert(fmt.Sprintf("<{}%s>%d</{}%[1]s>", name, n), path...)
		}
	}, func(p *Profile) bool { got, err := read(p).Get(); return got == n && (err == nil) == present })
}

// A ListName names one of a profile's lists. Any other value than these names none.
type ListName string

// The lists that an [Editor] can change.
const (
	CallList     ListName = privateCallListName       // [Profile.CallList]
	IncomingList ListName = "IncomingPrivateCallList" // [Profile.IncomingList]
)

func (l ListName) of(p *Profile) List {
	if l == CallList {
		return p.CallList
	}
	return p.IncomingList
}

func (e *Editor) editList(list ListName, change func(*patch, []xmltree.Node), holds func(before, after List) bool) error {
	if list != CallList && list != IncomingList {
		return fmt.Errorf("there is no list %q", list)
	}
	return e.edit(func(p *patch) { change(p, p.find(string(list))) }, func(p *Profile) bool { return holds(list.of(e.profile), list.of(p)) })
}

// Add puts a user on a list. The first entry makes the list restrict: it shuts out everyone else.
func (e *Editor) Add(list ListName, user identity.URI) error {
	if _, err := identity.Parse(string(user)); err != nil {
		return err
	}
	entry := "<{}PrivateCallURI><{}uri-entry>" + strings.ReplaceAll(html.EscapeString(string(user)), "{", "&#123;") + "</{}uri-entry></{}PrivateCallURI>"
	return e.editList(list, func(p *patch, found []xmltree.Node) {
		switch {
		case list.of(e.profile).URIs.Contains(user):
		case len(found) > 0: // a vendor's list of the same name counts only where there is no other
			p.prepend(found[max(0, slices.IndexFunc(found, p.isOwn))], entry)
		case list == CallList:
			p.insert(entry, own("Common"), own(privateCallName), own(string(list)))
		default:
			p.insert(entry, own("OnNetwork"), own("anyExt"), own(string(list)))
		}
	}, func(before, after List) bool {
		return after.URIs.Contains(user) && sameBut(user, before, after)
	})
}

// sameBut reports whether two lists differ in no other user.
func sameBut(user identity.URI, a, b List) bool {
	for _, other := range slices.Concat(slices.Collect(a.URIs.All()), slices.Collect(b.URIs.All())) {
		if a.URIs.Contains(other) != b.URIs.Contains(other) && !other.Equal(user) {
			return false
		}
	}
	return true
}

// Remove takes a user off a list. For the last entry it returns [ErrLastEntry].
func (e *Editor) Remove(list ListName, user identity.URI) error {
	if l := list.of(cmp.Or(e.Profile(), new(Profile))); l.URIs.Len() == 1 && l.URIs.Contains(user) && !l.ProSe {
		return ErrLastEntry
	}
	return e.editList(list, func(p *patch, found []xmltree.Node) {
		for _, l := range found {
			p.removeEntries(l, func(entry xmltree.Node) bool {
				uri, count := entry.Child(entry.Space(), uriEntry.name)
				return count == 1 && newURI(uri.Text()).Equal(user)
			})
		}
	}, func(before, after List) bool {
		return !after.URIs.Contains(user) && after.Restricts() == before.Restricts() && sameBut(user, before, after)
	})
}

// Unrestrict empties a list, so that it permits everyone. Its comments and extensions stay.
func (e *Editor) Unrestrict(list ListName) error {
	return e.editList(list, func(p *patch, found []xmltree.Node) {
		for _, l := range found {
			p.removeEntries(l, func(entry xmltree.Node) bool { return entry.Space() == l.Space() && entry.Local() != anyExt.name })
		}
	}, func(_, after List) bool { return !after.Restricts() })
}

// edit applies a change, and keeps it if it has its effect.
func (e *Editor) edit(change func(*patch), holds func(*Profile) bool) error {
	if e.profile == nil {
		return errors.New("no profile has been opened")
	}
	doc, err := xmltree.Parse([]byte(e.text), "")
	if err != nil {
		return err
	}
	p := &patch{source: doc.Source(), root: doc.Root()}
	change(p)
	text := strings.TrimSuffix(e.text, p.source) + p.apply() // which keeps a byte order mark
	after, err := Parse([]byte(text))
	if err != nil {
		return err
	}
	if !holds(after) {
		return fault.Malformed("the edit has no effect, or a further one, because the profile says the same in a form that the schema does not have")
	}
	e.text, e.profile = text, after
	return nil
}
