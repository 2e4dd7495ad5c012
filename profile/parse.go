package profile

import (
	"cmp"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// Parse reads an MCPTT user profile document. The error wraps mcx.ErrMalformed
// and names the element, or wraps mcx.ErrTooLarge and names the limit.
//
// It reads the shapes of older releases too, and an element inside or outside
// anyExt. Where the document follows the schema, a list's entry with no URI is an
// error, and so is a limit that is no number. The package comment says what
// happens elsewhere. An entry that is no SIP or tel URI counts, and matches only
// the same text.
func Parse(data []byte) (*Profile, error) {
	r, err := mcptt.parse(data)
	if err != nil {
		return nil, err
	}
	p := r.p
	return &p, nil
}

// ParseData reads an MCData user profile document, by the rules of [Parse].
func ParseData(data []byte) (*Data, error) {
	r, err := mcdata.parse(data)
	if err != nil {
		return nil, err
	}
	p := &r.p
	return &Data{
		User: p.User, Index: p.Index, PreSelected: p.PreSelected, Organization: p.Organization,
		Disabled: p.Disabled, Rights: p.Rights, Conditional: p.Conditional,
		SendList: p.CallList, IncomingList: p.IncomingList, Aliases: p.Aliases,
		MaxOneToOneSize: r.maxSize, MaxAffiliations: p.MaxAffiliations, MaxLogIns: p.MaxLogIns,
		Groups: p.Groups, ImplicitAffiliations: p.ImplicitAffiliations, Problems: p.Problems,
	}, nil
}

var rootRule = &rule{name: rootName}

func (s *schema) parse(data []byte) (*reader, error) {
	doc, err := xmltree.Parse(data, "")
	if err != nil {
		return nil, err
	}
	defer doc.Release()
	root := doc.Root()
	r := &reader{schema: s, bare: root.Space() == ""}
	// The namespace comes first: it is what tells an MCData profile from MCPTT's.
	if !r.in(s.namespace, root) {
		return nil, root.Expect(s.namespace, root.Local())
	}
	if err := root.Expect(root.Space(), s.root); err != nil {
		return nil, err
	}
	r.recipient.pin, r.privateAlert.pin = UsePreConfigured, UsePreConfigured
	r.emergency.pin, r.peril.pin, r.groupAlert.pin = DedicatedGroup, DedicatedGroup, DedicatedGroup
	r.p.Index, r.err = xmlbind.Byte.Attr(root, "user-profile-index")
	r.walk(element{Node: root, rule: rootRule})
	r.readRules(root)
	if r.err != nil {
		return nil, r.err
	}
	r.finish(root)
	return r, nil
}

func (r *reader) finish(root xmltree.Node) {
	p := &r.p
	if xui, _ := root.Attr("XUI-URI"); p.User == "" {
		p.User = newURI(xmltree.Trim(xui))
	}
	p.CallList, p.IncomingList = r.outgoing.list(), r.incoming.list()
	p.Aliases, p.AnyAlias = NewAliases(r.aliases...), Alias{ToCall: r.anyToCall.list(), CalledFrom: r.anyCalledFrom.list()}
	p.Groups, p.ImplicitAffiliations = identity.NewSet(r.groups...), identity.NewSet(r.affiliations...)
	p.EmergencyRecipient, p.EmergencyGroup, p.ImminentPerilGroup = r.recipient.entry(), r.emergency.entry(), r.peril.entry()
	p.GroupAlert, p.PrivateAlert = r.groupAlert.entry(), r.privateAlert.entry()
}

func (r *reader) readStatus(e element) {
	enabled, ok := xmlbind.Bool.Parse(xmlbind.Text(e.Node))
	switch {
	case !ok:
		r.reject(e, "is not "+xmlbind.Bool.What, "the profile is disabled")
	case e.exact():
		r.err = cmp.Or(r.err, xmlbind.SetOnce(&r.status, e.Node, enabled))
	}
	r.p.Disabled = r.p.Disabled || !enabled
	r.walk(e)
}

func (r *reader) readUser(e element) {
	uris := r.appendListed(nil, e)
	if len(uris) == 0 {
		uris = append(uris, newURI(xmlbind.Text(e.Node)))
	}
	for _, uri := range uris {
		r.setURI(&r.p.User, e, uri)
	}
}

func (r *reader) readOrganization(e element) {
	if r.p.Organization == "" {
		r.p.Organization = strings.Clone(xmlbind.Text(e.Node))
	}
}

// maxCalls reads N6 under its older name, which in PrivateCall counts other calls.
func (r *reader) maxCalls(e element) {
	if e.parent == privateCallName {
		r.walk(e)
		return
	}
	r.limit(&r.p.MaxGroupCalls, e)
}

func (r *reader) limit(v *optional.Value[uint], e element) {
	limit, ok := xmlbind.Count.Parse(xmlbind.Text(e.Node))
	if !ok {
		r.reject(e, "is not "+xmlbind.Count.What, "it counts as 0")
		limit = 0
	}
	before, _ := v.Or(limit) // the schema allows several sections, and the lowest limit holds
	*v = optional.Of(min(before, limit))
	r.walk(e)
}
