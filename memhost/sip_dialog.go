package memhost

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A dialog is our side of one (RFC 3261 12), with the keys of its hop. It holds no
// piece of a message, which would keep the whole message in memory.
type dialog struct {
	host   *Host
	keeper *keeper
	id     decide.DialogID
	role   Role
	party  decide.Recipient
	hop    *xmlsec.Hop

	publicID identity.URI // of the client at the far end
	peer     Peer         // where our requests must go, if it has an Address

	callID         string
	local, remote  string // the values of From and To in our requests
	tag, remoteTag string
	target         identity.URI
	routes         []string
	contact        decide.Contact // ours
	sdp            string         // the last that we sent
	sequence       uint32
	remoteSequence uint32

	reliable     bool
	initiator    bool // we sent its first request
	subscription bool // it is no session
	kept         bool // requests can find it
	confirmed    bool
	unheard      bool // a 2xx of ours has never had its ACK
	ended        bool
	holdBack     bool // what we send waits for the ACK of our 200

	watcher watcher // of a client's subscription

	inviting  *outgoing   // our INVITE that has no final response
	offered   *incoming   // their INVITE that has no final response
	unacked   *incoming   // their INVITE whose 2xx has no ACK
	notifying *outgoing   // our NOTIFY that has none
	queue     []*outgoing // our requests that wait for their turn

	sessionTimer
}

// dialogTo returns the dialog that a request of ours starts.
func (h *Host) dialogTo(role Role, party decide.Recipient, target identity.URI) *dialog {
	transport, _ := target.Param("transport")
	tag := h.newID()
	return &dialog{
		host: h, id: decide.DialogID(tag), role: role, party: party, hop: h.hopOf(role, party, target), initiator: true,
		callID: h.newID(), tag: tag, local: "<" + string(h.nameOf(role)) + ">;tag=" + tag,
		remote: "<" + string(target.Without("transport")) + ">", target: target, reliable: sipsyntax.EqualFold(transport, "tcp"),
	}
}

// dialogFrom returns the dialog that our responses to a request make.
func (in *incoming) dialogFrom(party decide.Recipient) *dialog {
	header := in.msg.Header
	d := &dialog{
		host: in.host, id: in.id, role: in.role, party: party, hop: in.hop, reliable: in.peer.Reliable,
		callID: strings.Clone(header.Get("Call-ID")), local: strings.Clone(header.Get("To")), remote: strings.Clone(header.Get("From")),
	}
	if in.tag != "" {
		d.local += ";tag=" + in.tag
	}
	d.tag, d.remoteTag = tagOf(d.local), tagOf(d.remote)
	d.remoteSequence, _ = sequenceOf(in.msg)
	d.target = cmp.Or(uriOf(header.Get("Contact")), uriOf(d.remote))
	d.routes = recordedRoutes(in.msg)
	return d
}

func recordedRoutes(msg *sipmsg.Message) (routes []string) {
	for route := range msg.Header.List("Record-Route") {
		routes = append(routes, strings.Clone(route))
	}
	return routes
}

// keep lets the requests in a dialog, and the decisions that name it, find it.
func (d *dialog) keep(k *keeper) {
	d.keeper, d.kept = k, true
	d.host.named[d.id], d.host.dialogs[d.host.dialogKey(d.tag, d.callID)] = d, d
}

// dialogKey is the Call-ID for a stand-in, since a capture has the real server's tags.
func (h *Host) dialogKey(tag, callID string) string {
	if h.standIn {
		return callID
	}
	return tag
}

// dialogOf returns the dialog that a request is in, if it has arrived at that
// dialog's address. Until a dialog is confirmed, any fork may send in it.
func (h *Host) dialogOf(role Role, request *sipmsg.Message) *dialog {
	callID := request.Header.Get("Call-ID")
	d := h.dialogs[h.dialogKey(tagOf(request.Header.Get("To")), callID)]
	if d == nil || h.side(d.role) != role || d.callID != callID {
		return nil
	}
	if d.remoteTag != tagOf(request.Header.Get("From")) && (d.confirmed || !d.initiator) {
		return nil
	}
	if d.subscription && d.initiator && !d.confirmed && request.Method == sipmsg.NOTIFY { // it has overtaken the 200
		d.remote = strings.Clone(request.Header.Get("From"))
		d.remoteTag, d.routes = tagOf(d.remote), recordedRoutes(request)
	}
	return d
}

// learn takes the far end's part of a dialog from a response to its first request.
func (d *dialog) learn(response *sipmsg.Message) {
	to := response.Header.Get("To")
	if tagOf(to) == "" && response.Status.IsProvisional() {
		return
	}
	d.remote = cmp.Or(strings.Clone(to), d.remote)
	d.remoteTag, d.routes = tagOf(d.remote), recordedRoutes(response)
	slices.Reverse(d.routes)
	d.retarget(response)
}

func (d *dialog) retarget(msg *sipmsg.Message) {
	d.target = cmp.Or(uriOf(msg.Header.Get("Contact")), d.target)
}

// responding notes what a response of ours does to the dialog, and adds what SIP
// wants in it.
func (d *dialog) responding(in *incoming, response *sipmsg.Message) {
	method := in.msg.Method
	if !in.final {
		return
	}
	if d.offered == in {
		d.offered = nil
		d.host.later(d.resume)
	}
	if !response.Status.IsSuccess() {
		if in.starts() != nil {
			d.end()
		}
		return
	}
	if in.starts() != nil {
		d.confirmed = true
	} else if refreshesTarget(method) {
		d.retarget(in.msg)
	}
	if refreshesTarget(method) && response.Header.Get("Contact") == "" {
		contact := d.ourContact(decide.Contact{})
		response.Header.Add("Contact", strings.TrimSuffix("<"+string(contact.URI)+">;"+contact.Params, ";"))
	}
	if method == sipmsg.INVITE {
		d.unacked = in
	}
	if method == sipmsg.INVITE || method == sipmsg.UPDATE {
		d.grantTimer(in, response)
	}
}

// ourContact returns the Contact to write in place of one that a procedure gave,
// which may be none. The dialog remembers it for the messages that have none.
func (d *dialog) ourContact(given decide.Contact) decide.Contact {
	if given.URI != "" || d.contact.URI == "" {
		d.contact.URI = d.host.reachable(d.role, given.URI, d.reliable)
		d.contact.Params = cmp.Or(given.Params, d.contact.Params)
	}
	return d.contact
}

// build encodes a request for this dialog's hop, and addresses it.
func (d *dialog) build(request *decide.Request, number uint32, forwards int) (Envelope, error) {
	h, addressed := d.host, *request
	addressed.URI = d.target
	if h.standIn && d.remoteTag != "" {
		addressed.URI = cmp.Or(request.URI, d.target)
	}
	if refreshesTarget(request.Method) {
		addressed.Contact = d.ourContact(request.Contact)
	}
	if d.hop == nil && h.unprotected != nil && d.remoteTag == "" && request.Method != sipmsg.OPTIONS {
		return Envelope{}, h.unprotected
	}
	msg, err := addressed.Encode(d.hop)
	if err != nil {
		return Envelope{}, err
	}
	if request.SDP != "" {
		d.sdp = strings.Clone(request.SDP)
	}
	sent := Envelope{Role: d.role, Message: msg, NextHop: addressed.URI}
	if len(d.routes) > 0 {
		sent.NextHop = uriOf(d.routes[0])
	}
	transport, named := sent.NextHop.Param("transport")
	sent.Peer.Reliable = sipsyntax.EqualFold(transport, "tcp") || !named && d.reliable
	if d.peer.Address != "" {
		sent.Peer = d.peer
	}
	header := append(make(sipmsg.Header, 0, 9+len(d.routes)+len(msg.Header)),
		sipmsg.Field{Name: "Via", Value: h.via(d.role, sent.Peer.Reliable)},
		sipmsg.Field{Name: "Max-Forwards", Value: strconv.Itoa(forwards)},
		sipmsg.Field{Name: "From", Value: d.local},
		sipmsg.Field{Name: "To", Value: d.remote},
		sipmsg.Field{Name: "Call-ID", Value: d.callID},
		sipmsg.Field{Name: "CSeq", Value: formatSequence(number, request.Method)})
	for _, route := range d.routes {
		header.Add("Route", route)
	}
	msg.Header = append(header, msg.Header...)
	return sent, nil
}

// acknowledge sends the ACK for a 2xx to an INVITE.
func (d *dialog) acknowledge(response *sipmsg.Message) {
	number, _ := sequenceOf(response)
	if ack, err := d.build(ownRequest(sipmsg.ACK), number, maxForwards); err == nil { // else the far end gives up, with a BYE
		d.host.emit(ack)
	}
}

// ownRequest returns a request that SIP itself needs. It holds nothing of a message.
func ownRequest(method sipmsg.Method, header ...sipmsg.Field) *decide.Request {
	request := decide.Source{}.NewRequest(method, "", decide.Recipient{})
	request.Header = header
	return request
}

func (d *dialog) sendOwn(method sipmsg.Method, header ...sipmsg.Field) {
	d.submit(&outgoing{dialog: d, request: ownRequest(method, header...), forwards: maxForwards})
}

// submit sends a request within the dialog, when its turn has come.
func (d *dialog) submit(o *outgoing) {
	switch {
	case d.ended:
		d.host.later(func() { o.fail(sipmsg.StatusCallDoesNotExist) })
	case d.mustWait(o):
		if o.request.Method == sipmsg.NOTIFY && d.subscription && o.then == nil { // each has the whole state, so only the last counts
			d.queue = slices.DeleteFunc(d.queue, func(old *outgoing) bool { return old.request.Method == sipmsg.NOTIFY })
		}
		d.queue = append(d.queue, o)
	default:
		o.start()
	}
}

// mustWait is true of an INVITE while another is under way (RFC 3261 14.1), and of any other request
// until our 2xx is acknowledged (15). If the 2xx was lost, the request would get 481 and end the call.
func (d *dialog) mustWait(o *outgoing) bool {
	switch o.request.Method {
	case sipmsg.INVITE:
		return d.inviting != nil || d.offered != nil || d.unacked != nil
	case sipmsg.NOTIFY: // RFC 6665 4.2.2: one at a time, so that none overtakes another
		return d.notifying != nil
	case sipmsg.INFO: // it speaks of the 2xx that is still to come
		return d.offered != nil || d.unacked != nil || d.unheard
	case sipmsg.PRACK:
		return false
	}
	return d.unacked != nil
}

// resume sends the requests whose turn has come.
func (d *dialog) resume() {
	queue := d.queue
	d.queue = nil
	for _, o := range queue {
		d.submit(o)
	}
}

// hangUp ends a dialog in the way that its state allows.
func (d *dialog) hangUp() {
	switch {
	case d == nil || d.ended:
	case d.subscription && d.host.stopping && !d.initiator:
		d.terminate("deactivated")
	case d.subscription:
		d.end() // the next request in it gets 481
	case d.confirmed:
		if !slices.ContainsFunc(d.queue, func(o *outgoing) bool { return o.request.Method == sipmsg.BYE }) {
			d.sendOwn(sipmsg.BYE)
		}
	case d.inviting != nil:
		d.inviting.cancel()
	case d.offered != nil && !d.offered.cancelled:
		d.offered.reply(sipmsg.StatusTemporarilyUnavailable)
	default:
		d.end()
	}
}

// lose ends a dialog that its keeper still wants.
func (d *dialog) lose() {
	if d.ended {
		return
	}
	if d.inviting != nil && !d.confirmed {
		d.inviting.cancel() // the keeper hears of it by the response
		return
	}
	d.resume()
	d.host.later(func() {
		d.report(lost)
		d.hangUp()
	})
}

// report tells the keeper that the dialog is over.
func (d *dialog) report(why ending) {
	if k := d.keeper; k != nil && k.onEnd != nil {
		k.onEnd(d.host.as(d.role, k.procedure), why)
	}
}

// end forgets the dialog. A request of ours that is under way runs to its own end.
func (d *dialog) end() {
	if d == nil || d.ended {
		return
	}
	d.ended = true
	d.expiry.stop()
	if d.kept {
		delete(d.host.dialogs, d.host.dialogKey(d.tag, d.callID))
		delete(d.host.named, d.id)
	}
	d.resume()
	if d.unacked != nil {
		d.unacked.acknowledged()
	}
	if d.offered != nil {
		d.offered.reply(sipmsg.StatusRequestTerminated) // RFC 3261 15.1.2
	}
}
