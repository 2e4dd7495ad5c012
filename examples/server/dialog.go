package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A dialogID finds a dialog, but only at the endpoint that it belongs to.
type dialogID struct {
	at       *endpoint
	callID   string
	localTag string
}

// A dialog is our side of one (RFC 3261 12), with the keys of its hop.
type dialog struct {
	id        dialogID
	party     decide.Recipient
	hop       *xmlsec.Hop
	local     sip.FromHeader
	remote    sip.ToHeader
	target    identity.URI
	routes    []string
	transport string
	features  string // of our Contact
	seq       *atomic.Uint32
	confirmed bool

	acks    chan uint32     // the CSeq of each ACK
	present context.Context // ends with the other party's BYE
	leave   context.CancelFunc
}

func (s *server) newDialog(id dialogID, party decide.Recipient, transport string) *dialog {
	d := &dialog{id: id, party: party, hop: s.dir.HopTo(party), transport: transport, seq: new(atomic.Uint32), acks: make(chan uint32, 1)}
	d.present, d.leave = context.WithCancel(context.Background())
	return d
}

// dialogFrom returns the dialog that our responses to a request make.
func (s *server) dialogFrom(r *request, sender decide.Recipient) *dialog {
	d := s.newDialog(r.dialogID(), sender, r.req.Transport())
	ours := cmp.Or(toResponse(r.msg.Response(sipmsg.StatusOK), r.req).To(), r.req.To())
	d.local, d.remote = ours.AsFrom(), r.req.From().AsTo()
	d.id.localTag = d.local.Params.GetOr("tag", "")
	d.routes = slices.Collect(r.msg.Header.List("Record-Route"))
	d.retarget(r.req.Contact())
	return d
}

// dialogTo returns the dialog that a request of ours starts.
func (s *server) dialogTo(request *decide.Request) *dialog {
	id := dialogID{s.peers, rand.Text(), rand.Text()}
	if request.Recipient.Client {
		id.at = s.clients
	}
	transport, _ := request.URI.Param("transport")
	d := s.newDialog(id, request.Recipient, cmp.Or(strings.ToUpper(transport), "UDP"))
	d.target = request.URI
	d.local.Params.Add("tag", id.localTag)
	_ = sip.ParseUri(string(cmp.Or(s.policy.PSI, s.policy.Contact)), &d.local.Address) // for From only
	_ = sip.ParseUri(string(d.target), &d.remote.Address)                              // sending reports a bad one
	d.remote.Address.UriParams = nil
	return d
}

// confirm takes the 2xx to an INVITE of ours.
func (d *dialog) confirm(res *sip.Response) {
	if to := res.To(); to != nil && !d.remote.Params.Has("tag") {
		d.remote = *to
		for _, route := range slices.Backward(res.GetHeaders("Record-Route")) {
			d.routes = append(d.routes, route.Value())
		}
	}
	d.confirmed = true
	d.retarget(res.Contact())
}

func (d *dialog) retarget(contact *sip.ContactHeader) {
	if contact != nil {
		d.target = identity.URI(contact.Address.String())
	}
}

// contact returns our Contact. It keeps the feature tags that it was last given.
func (d *dialog) contact(features string) decide.Contact {
	d.features = cmp.Or(features, d.features)
	return decide.Contact{URI: d.id.at.uri(d.transport), Params: d.features}
}

// build encodes a request for this dialog's hop, and addresses it.
func (d *dialog) build(request decide.Request, seq uint32) (*sip.Request, error) {
	if request.URI = d.target; request.Contact.URI != "" {
		request.Contact = d.contact(request.Contact.Params)
	}
	msg, err := request.Encode(d.hop)
	if err != nil {
		return nil, err
	}
	for _, route := range d.routes {
		msg.Header.Add("Route", route)
	}
	req, err := toRequest(msg)
	if err != nil {
		return nil, err
	}
	if req.Recipient.IsEncrypted() {
		return nil, errors.New("a sips: address needs TLS, which this server lacks")
	}
	callID := sip.CallIDHeader(d.id.callID)
	req.PrependHeader(sip.HeaderClone(&d.local), sip.HeaderClone(&d.remote), &callID, &sip.CSeqHeader{SeqNo: seq, MethodName: req.Method})
	if req.SetTransport(d.transport); !sip.IsReliable(d.transport) {
		req.Laddr = sip.Addr{IP: d.id.at.addr.IP, Port: d.id.at.addr.Port} // or sipgo opens another socket
	}
	return req, nil
}

// respond answers a request in this dialog, with 500 if the response cannot be encoded.
func (d *dialog) respond(r *request, response *decide.Response) error {
	msg, err := response.Encode(r.msg, d.hop)
	if err != nil {
		_ = r.respond(r.msg.Response(sipmsg.StatusServerInternalError))
		return err
	}
	if response.Contact.URI == d.contact("").URI {
		d.features = response.Contact.Params
	}
	return r.respond(msg)
}

func (d *dialog) acknowledged(ack *request) {
	select {
	case d.acks <- ack.req.CSeq().SeqNo:
	default: // nobody waits
	}
}

// awaitAck repeats our 2xx to an INVITE until it is acknowledged (RFC 3261
// 13.3.1.4), and reports whether it was.
func (d *dialog) awaitAck(invite *request) bool {
	for wait := sip.T1; ; wait = min(2*wait, sip.T2) {
		select {
		case seq := <-d.acks:
			if seq == invite.req.CSeq().SeqNo {
				return true
			}
		case <-invite.tx.Acks(): // one with the INVITE's branch
			return true
		case <-d.present.Done():
			return false
		case <-invite.tx.Done():
			return false
		case <-time.After(wait):
			_ = invite.tx.Respond(invite.last) // an error ends the transaction
		}
	}
}
