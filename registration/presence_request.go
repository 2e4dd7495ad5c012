package registration

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A Presence is a PUBLISH, a SUBSCRIBE or a NOTIFY about affiliations or functional
// aliases, which all have the event "presence". [ReadPresence] makes one.
type Presence struct {
	arrival
	inDialog bool
	document *pidf.Document
	filter   *pidf.Filter
}

// ReadPresence reads such a request at a participating function or at an owner. It
// verifies and decrypts with the keys of the hop that it came over. A sender who is not
// logged in has no keys, so with a nil hop a protected request is left to the decision.
func ReadPresence(msg *sipmsg.Message, hop *xmlsec.Hop) (*Presence, error) {
	switch {
	case msg == nil:
		return nil, fault.Malformed("there is no message")
	case msg.Method != sipmsg.PUBLISH && msg.Method != sipmsg.SUBSCRIBE && msg.Method != sipmsg.NOTIFY || eventOf(msg) != "presence":
		return nil, mcmsg.OtherProcedure("no PUBLISH, SUBSCRIBE or NOTIFY of the event presence")
	}
	p := &Presence{inDialog: msg.InDialog()}
	r, err := p.open(msg, hop)
	if err == nil {
		err = p.readBodies(r)
	}
	if err := cmp.Or(err, p.readHeader(msg)); err != nil {
		return nil, p.failed(err)
	}
	p.reception = r.Finish(p.reception.Service)
	return p, nil
}

func (p *Presence) readBodies(r *engine.Reader) (err error) {
	if p.filter, err = pidf.FindFilter(r.Parts); err != nil {
		return err
	}
	filter, err := p.filter.Decrypt(r.Hop)
	if p.filter = cmp.Or(filter, p.filter); r.UnlessLocked(err) != nil {
		return err
	}
	if p.document, err = pidf.Find(r.Parts); err != nil || p.document == nil {
		return err
	}
	switch says := p.document.Kind != pidf.Unspecified; {
	case says && !p.namesService:
		p.reception.Service, p.namesService = p.document.Service, true
	case says && p.document.Service != p.reception.Service:
		return fault.Malformed("the pidf and the info body are of different services")
	}
	opened, err := p.document.Decrypt(r.Hop)
	p.document = cmp.Or(opened, p.document)
	return r.UnlessLocked(err)
}

// Target returns what the request is about: a user at a participating function, and a
// group or an alias at its owner or in its owner's NOTIFY. It may be "": see [Presence.FindUser].
func (p *Presence) Target() identity.URI {
	if p.method == sipmsg.NOTIFY && p.document != nil {
		return p.document.Entity
	}
	return mcmsg.IdentityIn(p.info.RequestURI)
}

// Sender returns the user whom a server has sent the request for, or "". In an owner's
// NOTIFY that names none, it is the user of the first tuple.
func (p *Presence) Sender() identity.URI {
	if named := mcmsg.IdentityIn(p.info.CallingUser); named != "" || p.method != sipmsg.NOTIFY || p.document == nil || len(p.document.Tuples) == 0 {
		return named
	}
	tuple := p.document.Tuples[0]
	if tuple.User().Equal(p.document.Entity) && len(tuple.Items) > 0 { // the form of TS 24.379 9A.3.1.2
		return tuple.Items[0].User
	}
	return tuple.User()
}

// topic returns what the bodies say that the request is about, or "".
func (p *Presence) topic() Topic {
	switch {
	case p.document != nil && p.document.Kind == pidf.Aliases, p.method == sipmsg.SUBSCRIBE && p.info.RequestType == mcpttinfo.AliasStatusRequest:
		return OfAliases
	case p.document != nil && p.document.Kind == pidf.Affiliations:
		return OfAffiliations
	}
	return ""
}

// from returns the server that sent the request.
func (p *Presence) from() (server identity.URI) {
	if asserted := mcmsg.Asserted(p.header); len(asserted) > 0 {
		return sipOne(asserted)
	}
	contact, _ := p.header.Address("Contact")
	return mcmsg.Detached(contact.URI)
}

// sipOne chooses among asserted identities. A tel URI may stand beside the SIP URI (RFC 3325
// 9.1), and only the SIP one names a host to send to.
func sipOne(asserted []identity.URI) identity.URI {
	return mcmsg.Detached(asserted[max(0, slices.IndexFunc(asserted, func(id identity.URI) bool { return id.Host() != "" }))])
}
