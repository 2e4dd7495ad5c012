package memhost

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A dialog is one of the SIP agent's, with the party at its far end and the keys of that hop.
type dialog struct {
	*sip.Usage
	host    *Host
	handler *handler
	id      procedure.DialogID
	role    Role
	party   decide.Recipient
	hop     *xmlsec.Hop
	media   sdp.Dialog
	theirs  string // at the participating function, the far end's SDP that is in force

	// Of a client.
	publicID identity.URI
	source   *source // of its log-in, if our requests go there
}

// A handler is whoever a dialog belongs to. Its functions may be nil.
type handler struct {
	key       procedure.Key
	procedure decide.Procedure
	onRequest func(*event)
	onEnd     func(*event, sip.Ending)
	onPrack   func(e *event, acknowledged bool)
}

// dialogTo returns the dialog that a request of ours starts.
func (h *Host) dialogTo(role Role, request *decide.Request) *dialog {
	uri, client := cutClient(request.URI)
	u := h.sip.Dial(sip.Side(h.side(role)), h.nameOf(role), uri)
	d := &dialog{Usage: u, host: h, id: procedure.DialogID(u.LocalTag), role: role, party: request.Recipient, hop: h.hopOf(role, request.Recipient, request.URI)}
	if u.Owner = d; role == Client {
		d.publicID = uri
		d.reach(h.account(d.party.ID).sourceAt(h.clock.Now, mcmsg.OrEmpty(request.Info).Service, uri, client))
	}
	return d
}

// adopt makes a usage that the request in hand has started ours.
func (e *event) adopt(u *sip.Usage, party decide.Recipient) *dialog {
	d := &dialog{Usage: u, host: e.Host, id: e.in.id(), role: e.in.role(), party: party, hop: e.in.hop}
	if u.Owner = d; party.Client {
		var from *source
		d.publicID, from = e.logInOf(party.ID)
		d.reach(from)
	}
	return d
}

// accept makes the dialog that the request starts.
func (e *event) accept(party decide.Recipient, k *handler) *dialog {
	d := e.adopt(e.in.Accept(), party)
	d.handler = k
	e.name(d)
	return d
}

// name lets decisions find a dialog.
func (h *Host) name(d *dialog) {
	h.named[d.id] = d
	if d.handler.key.Kind.Area() == "decide" && d.handler.key.Owner != "" {
		h.ofUser[d.handler.key.Owner] = append(slices.DeleteFunc(h.ofUser[d.handler.key.Owner], func(old *dialog) bool { return old.id == d.id }), d)
	}
}

func (h *Host) dialogsOf(user identity.Key) map[procedure.DialogID]decide.Dialog {
	all := make(map[procedure.DialogID]decide.Dialog, len(h.ofUser[user]))
	for _, d := range h.ofUser[user] {
		all[d.id] = decide.Dialog{
			Tags: refer.Dialog{CallID: d.CallID, LocalTag: d.LocalTag, RemoteTag: d.RemoteTag}, Negotiating: d.Negotiating(), Ours: d.media.Current, Theirs: d.theirs,
		}
	}
	return all
}

// Over implements [sip.Owner], as the next three do.
func (d *dialog) Over(why sip.Ending) {
	if k := d.handler; k != nil && k.onEnd != nil {
		k.onEnd(d.host.as(d.role, k.procedure), why)
	}
}

func (d *dialog) Forgotten() {
	h := d.host
	delete(h.named, d.id)
	if d.handler != nil {
		user := d.handler.key.Owner
		if h.ofUser[user] = slices.DeleteFunc(h.ofUser[user], func(other *dialog) bool { return other == d }); len(h.ofUser[user]) == 0 {
			delete(h.ofUser, user)
		}
	}
}

func (d *dialog) Pracked(acknowledged bool) {
	if k := d.handler; k != nil && k.onPrack != nil {
		k.onPrack(d.host.as(d.role, k.procedure), acknowledged)
	}
}

func (d *dialog) Ways() []sip.Peer {
	if d.source == nil || d.Peer.Secure && !d.source.peer.Secure {
		return nil
	}
	if d.Proxy != "" {
		return append(d.source.ways(), sip.Peer{Reliable: true, Secure: true})
	}
	return d.source.ways()
}

// end and hangUp do nothing with no dialog.
func (d *dialog) end() {
	if d != nil {
		d.End()
	}
}

func (d *dialog) hangUp() {
	if d != nil {
		d.HangUp()
	}
}

// offered returns the far end's INVITE that has no final response, or nil.
func (d *dialog) offered() *incoming {
	if d == nil || d.Invited() == nil {
		return nil
	}
	return &incoming{Incoming: d.Invited(), hop: d.hop}
}

// waiting returns that INVITE, or else the far end's UPDATE whose offer has no answer, or nil.
func (d *dialog) waiting() *incoming {
	if d == nil || d.Invited() != nil || d.Updated() == nil {
		return d.offered()
	}
	return &incoming{Incoming: d.Updated(), hop: d.hop}
}

// ourContact completes the Contact that a procedure gave. With none, the agent writes the dialog's.
func (d *dialog) ourContact(given procedure.Contact) procedure.Contact {
	if given.URI == "" && d.Contact != "" {
		return procedure.Contact{}
	}
	_, params, _ := sipsyntax.Address(d.Contact)
	return procedure.Contact{
		URI:    cmp.Or(given.URI, d.host.policyOf(d.role).Contact, d.host.nameOf(d.role)),
		Params: cmp.Or(given.Params, strings.TrimPrefix(params, ";")),
	}
}

// encode protects a request for the dialog's hop.
func (d *dialog) encode(request *decide.Request) (*sipmsg.Message, error) {
	h, addressed := d.host, *request
	addressed.URI = d.Target
	if h.standIn && d.RemoteTag != "" {
		addressed.URI = cmp.Or(request.URI, d.Target)
	}
	if sip.RefreshesTarget(request.Method) {
		addressed.Contact = d.ourContact(request.Contact)
	}
	if d.hop == nil && h.unprotected != nil && d.RemoteTag == "" {
		return nil, h.unprotected
	}
	addressed.SDP = d.sdpOfRequest(request)
	return addressed.Encode(d.hop)
}

// An incoming is a request that waits for its response, with the keys that it came under.
type incoming struct {
	*sip.Incoming
	hop    *xmlsec.Hop
	probed bool // a log-in has waited for the source whose identity it takes
}

func (in *incoming) role() Role { return Role(in.Side) }

// id is what an answer calls the request.
func (in *incoming) id() procedure.DialogID {
	if d := in.dialog(); d != nil {
		return d.id
	}
	return procedure.DialogID(cmp.Or(in.Tag, strings.Clone(sip.TagOf(in.Message.Header.Get("To")))))
}

// dialog returns the one that the request is in or has made, or nil.
func (in *incoming) dialog() *dialog {
	if in.Usage == nil {
		return nil
	}
	d, _ := in.Usage.Owner.(*dialog)
	return d
}

// answer encodes a response, which may be nil, for the hop that a request came over, and sends it.
// If that fails, so does the request.
func (e *event) answer(in *incoming, response *decide.Response) {
	if response == nil || in == nil || in.Answered() {
		return
	}
	addressed, d := *response, in.dialog()
	accepts := d != nil && response.Status < sipmsg.StatusMultipleChoices
	if accepts && sip.RefreshesTarget(in.Message.Method) {
		addressed.Contact = d.ourContact(response.Contact)
	}
	if accepts {
		addressed.SDP = d.sdpOfResponse(in.Message, response.SDP)
	}
	msg, err := addressed.Encode(in.Message, in.hop)
	if err != nil {
		if !response.Status.IsProvisional() {
			in.Abort(sipmsg.StatusServerInternalError)
		}
		e.observe(Record{Role: e.role, Procedure: e.procedure, Err: err})
		return
	}
	for i, f := range msg.Header { // a 3xx or a 485 has a field for each of its choices
		if f.Is("Contact") && in.role() == Client && e.isTrustedListener(sip.URIOf(f.Value)) {
			msg.Header[i].Value = e.sip.ContactAt(in.Side, in.Peer, f.Value)
		}
	}
	in.Respond(msg)
}
