package mcpttinfo

import (
	"maps"
	"slices"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// Forwardable returns a copy that a server can send to another server. Decrypt
// first. For a nil Info it returns an empty one.
//
// The copy has no access token, however the sender spelt it and wherever it stood.
// Nor has it a look-alike: an unknown element, at any depth, that has the name of a
// parameter in another letter case, namespace or place. We pass over such an
// element, but a reader that ignores namespaces would believe it. An entry of a
// [ForwardingList] may repeat the forwarding parameters of its own hop.
//
// Each kind of thing that was removed is named once, in a phrase such as "the access
// token" that holds none of the sender's text.
func (i *Info) Forwardable() (clean *Info, removed []string) { return i.cleaned(cleaner{}) }

// ForClient is [Info.Forwardable] for a document that goes to a client. It also
// removes the group keys, in any spelling.
func (i *Info) ForClient() (clean *Info, removed []string) {
	return i.cleaned(cleaner{forClient: true})
}

const theGroupKeys = "the group keys"

// A cleaner is the copy, and the phrases for what was removed from it.
type cleaner struct {
	xmlbind.Removed
	info      *Info
	forClient bool
}

func (i *Info) cleaned(c cleaner) (*Info, []string) {
	c.info = new(Info)
	if i != nil {
		*c.info = *i
	}
	if c.IfToken(!c.info.AccessToken.IsZero()) {
		c.info.AccessToken = optional.Value[Token]{}
	}
	if c.If(c.forClient && !c.info.GroupKeys.IsZero(), theGroupKeys) {
		c.info.GroupKeys = GroupKeys{}
	}
	c.cleanURIs()
	if c.info.unknown != nil || !c.info.GroupKeys.IsZero() {
		c.cleanCarried()
	}
	return c.info, c.Removed
}

// cleanURIs cuts the headers off a URI whose "body" header holds a token, as the
// target of a REFER may.
func (c *cleaner) cleanURIs() {
	i := c.info
	for _, v := range [...]*user{
		&i.Controller, &i.RequestURI, &i.CallingUser, &i.CalledParty, &i.CallingGroup, &i.AssociatedGroup,
		&i.OriginatedBy, &i.CallingAlias, &i.CalledAlias,
	} {
		if !v.IsZero() {
			c.cleanURI(v)
		}
	}
	if slices.ContainsFunc(i.NonAcknowledgedUsers, quotesToken) {
		i.NonAcknowledgedUsers = slices.Clone(i.NonAcknowledgedUsers)
		for k := range i.NonAcknowledgedUsers {
			c.cleanURI(&i.NonAcknowledgedUsers[k])
		}
	}
}

func quotesToken(v user) bool {
	uri, _ := v.Get() // empty unless it is in clear
	at := strings.IndexByte(string(uri), '?')
	return at >= 0 && xmlenc.QuotesToken(string(uri[at+1:]))
}

func (c *cleaner) cleanURI(v *user) {
	if c.IfToken(quotesToken(*v)) {
		uri, _ := v.Get()
		address, _, _ := strings.Cut(string(uri), "?")
		*v = user(xmlenc.Of(identity.URI(address), xmlenc.Value[identity.URI](*v).IsSecret()))
	}
}

// cleanCarried filters all that we carry without reading it.
func (c *cleaner) cleanCarried() {
	filter := xmltree.Filter{Element: c.removesElement, Attr: c.removesAttr}
	if keys := c.info.GroupKeys.element; keys != nil {
		if pruned, changed := filter.Within(keys); changed {
			c.info.GroupKeys.element = &pruned
		}
	}
	if c.info.unknown == nil {
		return
	}
	u := c.info.unknown.clone()
	for at := range u.elements {
		u.elements[at] = filter.Apply(u.elements[at])
	}
	u.attrs, u.userAttrs = filterAttrs(filter, u.attrs), filterAttrs(filter, u.userAttrs)
	u.indexExtensions(c.info.schema().namespace)
	c.info.unknown = u
}

func filterAttrs[K comparable](filter xmltree.Filter, all map[K][]xmltree.Attr) map[K][]xmltree.Attr {
	all = maps.Clone(all)
	for key, attrs := range all {
		all[key] = filter.Attrs(attrs)
	}
	return all
}

func (c *cleaner) removesAttr(a xmltree.Attr) bool { return c.IfToken(xmlenc.IsTokenAttr(a)) }

func (c *cleaner) removesElement(parents []*xmltree.Element, e *xmltree.Element) bool {
	s, folded := c.info.schema(), xmltree.Fold(e.Local)
	name, isParameter := s.parameters[folded]
	return c.IfToken(xmlenc.HoldsToken(e)) ||
		c.If(c.forClient && (name == groupKeysName || isGroupKey(e.Space, folded)), theGroupKeys) ||
		isParameter && !s.isGenuine(parents, e, name) && c.Note("a look-alike of <"+name+">")
}

func isGroupKey(space, folded string) bool {
	return space == gktpNamespace || folded == "gktp" || strings.HasSuffix(folded, "-gktps")
}

// isGenuine reports whether an element without a field is the parameter of this name.
func (s *schema) isGenuine(parents []*xmltree.Element, e *xmltree.Element, name string) bool {
	if e.Name != s.name(name) || s.named(name) != nil {
		return false
	}
	if len(parents) == 0 {
		return true
	}
	inEntry := len(parents) >= 2 && parents[0].Space == s.namespace && isForwardingList(parents[0].Local) &&
		parents[1].Name == s.name("entry")
	return inEntry && !isForwardingList(name) && (strings.HasPrefix(name, "forwarding-") || strings.HasPrefix(name, "forwarded-by-"))
}

func parameterNames(typed []*element) map[string]string {
	names := slices.AppendSeq([]string{ImmediateForwardings.String(), OtherForwardings.String()}, maps.Keys(laterForms))
	for _, e := range typed {
		names = append(names, e.name)
	}
	byFolded := make(map[string]string, len(names))
	for _, name := range names {
		byFolded[xmltree.Fold(name)] = name
	}
	return byFolded
}
