package host

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// deliver decides what has happened to a key. If that is another owner's, it stores the event for that owner.
func (e *event) deliver(happened procedure.Event) {
	if happened.Key.Owner != e.owner {
		e.tell(happened)
		return
	}
	if happened.Key.Kind == anchors.Kind && happened.Name != engine.Forgotten {
		e.rescue(happened.Key.ID, string(happened.Name))
		return
	}
	if happened.Name == engine.Forgotten && !e.forget(happened.Key) {
		return
	}
	by := e.router(nil)
	e.carry(by, by.Happen(happened))
}

// carry does all that an outcome says.
func (e *event) carry(by *router.Event, out procedure.Outcome) {
	if e.err != nil {
		return
	}
	var in *sip.Incoming
	if by.Msg != nil {
		in = e.arrival.in
	}
	e.record(Record{Role: by.Role, Procedure: by.Procedure, Request: by.Msg, Outcome: out, Err: by.Err})
	e.store(&out)
	e.noteSources(out.Events)
	e.reply(in, &out)
	for _, response := range out.Answers {
		if d := e.named(response.Dialog); d != nil {
			e.answer(d.Waiting(cmp.Or(response.Method, sipmsg.INVITE), cmp.Or(response.Method, sipmsg.UPDATE)), response)
		}
	}
	for _, happened := range out.Events {
		if router.IsUrgent(happened) {
			e.deliver(happened)
		} else {
			e.agent.Later(func() { e.deliver(happened) })
		}
	}
	for _, request := range out.Send {
		e.dispatch(by, in, request)
	}
	if in != nil && in.InDialog && in.Admitted && in.Message.Method == sipmsg.BYE {
		in.Usage.End()
	}
	for _, name := range out.End {
		if d := e.named(name); d != nil {
			d.HangUp()
		}
	}
}

// reply gives a request, which may be nil, the responses that are due.
func (e *event) reply(in *sip.Incoming, out *procedure.Outcome) {
	if in == nil {
		return
	}
	if e.answer(in, out.Provisional); out.Response != nil {
		e.answer(in, out.Response)
	} else if reply := out.Verdict.Reply(in.Message.Message); reply != nil {
		in.Respond(reply)
	}
}

// answer encodes a response for the hop that a request came over, and sends it. If that fails, so does the request.
func (e *event) answer(in *sip.Incoming, response *procedure.Response) {
	if response == nil || in == nil || in.Final {
		return
	}
	addressed, d := *response, e.of(in.Usage)
	if in.HasDialog() && response.Status < sipmsg.StatusMultipleChoices {
		if addressed.SDP = in.Answer(e.describeAnswer(d, in, response.SDP)); sip.RefreshesTarget(in.Message.Method) {
			addressed.Contact = e.ourContact(d, response.Contact)
		}
	}
	msg, err := addressed.Encode(in.Message.Message, e.hopOf(d))
	if err != nil {
		if !response.Status.IsProvisional() {
			in.Abort(sipmsg.StatusServerInternalError)
		}
		e.record(Record{Role: d.Role, Procedure: d.Procedure, Err: err})
		return
	}
	for i, f := range msg.Header { // a 3xx or a 485 has a field for each of its choices
		if f.Is("Contact") && Role(in.Side) == Client && e.config.isTrustedListener(sip.URIOf(f.Value)) {
			msg.Header[i].Value = e.agent.ContactAt(in.Side, in.Peer, f.Value)
		}
	}
	in.Respond(msg)
}

// dispatch sends one of an outcome's requests. The request that was decided may be nil.
func (e *event) dispatch(by *router.Event, in *sip.Incoming, request *procedure.Request) {
	event, inDialog := request.Header.Get("Event"), request.InDialog || request.Method == sipmsg.CANCEL
	unsubscribes := request.Method == sipmsg.SUBSCRIBE && request.Header.Get("Expires") == "0"
	if request.Method == sipmsg.NOTIFY && strings.HasPrefix(event, "refer") {
		e.reportToReferrer(in, request, event)
		return
	}
	var d *dialog
	if inDialog {
		d = e.named(request.Dialog)
	}
	if d == nil {
		if d = e.dial(by, request); inDialog {
			d.End() // the request gets 481
		}
	}
	if !inDialog && request.Method == sipmsg.INVITE {
		d.Kind, d.ID = request.Key.Kind, request.Key.ID
	}
	o := e.outgoing(d, request)
	if in != nil && (request.PassBack != 0 || event == "") { // a subscription or a publication of our own is no further hop
		o.Hops = sip.HopsAfter(by.Msg)
	}
	if in != nil && !in.Final && request.PassBack != 0 {
		in.PassedOn++
		o.Purpose.Tag, o.Purpose.Key, o.Purpose.How = in.Usage.LocalTag, in.Key, uint8(request.PassBack)
	}
	o.NoRetry = o.Purpose != sip.Purpose{}
	switch {
	case request.Method == sipmsg.CANCEL:
		d.CancelInvite()
	case !inDialog:
		if d.Kept = request.Method == sipmsg.INVITE || request.Method == sipmsg.SUBSCRIBE; d.Kept {
			d.Kind, d.ID, o.NoRetry = request.Key.Kind, request.Key.ID, d.Role != Controlling // the caller hears of a 422
		}
		if d.Open(o); unsubscribes {
			d.EndWithin(2 * sip.TransactionLimit) // it only fetches, and its one NOTIFY may never come
		}
	case unsubscribes && !o.NoRetry && d.RemoteTag == "": // no decision wants to hear of it any more, and its first NOTIFY will get 481
		d.End()
	case unsubscribes && !o.NoRetry:
		d.Kind = ""
		d.Send(o)
		d.EndWithin(sip.TransactionLimit)
	default:
		if d.Send(o); request.Method == sipmsg.INVITE && in != nil && in.InDialog && !in.Final {
			in.Onward = o.Ref() // its sender waits for the other end, and may give up
		}
	}
}

// dial returns the usage that a request of ours starts.
func (e *event) dial(by *router.Event, request *procedure.Request) *dialog {
	role, tag := by.RoleTo(request.Recipient), e.NewID()
	if request.Dialog != "" && !request.InDialog && request.Method != sipmsg.CANCEL {
		tag = e.tagOf(request.Dialog)
	}
	uri, client := router.CutClient(request.URI)
	d := &dialog{Name: request.Dialog, Procedure: by.Procedure, Role: role, Party: request.Recipient, FarEnd: router.FarEnd(role, request)}
	e.agent.Dial(&d.Usage, sip.Side(role), tag, e.site.NameOf(role), uri)
	if d.WantsTheirs = role != Controlling; role == Client {
		d.PublicID = uri
		e.reach(d, e.sourceAt(d.Party.ID, mcmsg.OrEmpty(request.Info).Service, uri, client))
	}
	return e.hold(d)
}

func (e *event) outgoing(d *dialog, request *procedure.Request) *sip.Outgoing {
	o := &sip.Outgoing{Method: request.Method, Purpose: sip.Purpose{Kind: string(request.Key.Kind), ID: request.Key.ID}}
	if request.Key.Owner != e.owner {
		o.Purpose.Owner = string(request.Key.Owner)
	}
	if request.SDP != "" {
		o.Offer = []byte(e.describeOffer(d, request.SDP))
	}
	o.Encode = func(offer string) (msg *sipmsg.Message, err error) {
		addressed, hop := *request, e.hopOf(d)
		if addressed.URI, addressed.SDP = d.Target, offer; sip.RefreshesTarget(request.Method) {
			addressed.Contact = e.ourContact(d, request.Contact)
		}
		if e.hasLostKey(d, hop, request.Method == sipmsg.BYE || mcmsg.Terminates(request.Header)) {
			addressed.Bodies, hop = procedure.Bodies{SDP: offer}, nil
		}
		if err = e.site.Unprotected; err == nil || hop != nil || d.RemoteTag != "" {
			msg, err = addressed.Encode(hop)
		}
		if err != nil {
			e.record(Record{Role: d.Role, Procedure: d.Procedure, Err: err})
		}
		return msg, err
	}
	return o
}

// reportToReferrer leaves the NOTIFY of a REFER to the SIP agent, which keeps that subscription. The first one starts it.
func (e *event) reportToReferrer(in *sip.Incoming, notify *procedure.Request, event string) {
	d := e.named(notify.Dialog)
	if d == nil {
		return
	}
	if in != nil && in.Message.Method == sipmsg.REFER && in.Usage == &d.Usage && event == fmt.Sprint("refer;id=", in.Sequence()) {
		proxy := d.Proxy
		in.Refer()
		d.Proxy = proxy
	}
	d.Report(event, notify.Other[0].Body, mcmsg.Terminates(notify.Header))
}

// Response implements [sip.Owner].
func (e *event) Response(u *sip.Usage, o *sip.Outgoing, msg *sipmsg.Message) {
	d, purpose := e.of(u), o.Purpose
	if procedure.Kind(purpose.Kind) == probes.Kind {
		e.probeAnswered(purpose.ID, msg.Status)
		return
	}
	response, err := procedure.ReadResponse(msg, e.hopOf(d))
	if o.Initial && msg.Status.IsSuccess() && err == nil {
		d.Leg.introduce(msg, response.Info)
	}
	if purpose.Kind != "" {
		key := procedure.Key{Owner: cmp.Or(identity.Key(purpose.Owner), e.owner), Kind: procedure.Kind(purpose.Kind), ID: purpose.ID}
		happened := procedure.Event{Key: key, Name: procedure.Responded, Dialog: d.Name, Method: o.Method, Recipient: d.Party, Response: response}
		if err != nil {
			happened.Response = e.unreadable(d, o.Method, msg.Status)
		}
		e.deliver(happened)
	}
	if purpose.How != 0 && !msg.Status.IsProvisional() {
		e.passBack(purpose, d, msg.Status, response)
	}
}

// unreadable returns what counts for a response that cannot be read. For an INVITE that is 502. A dialog that it has made is ended.
func (e *event) unreadable(d *dialog, method sipmsg.Method, status sipmsg.Status) *procedure.Response {
	if status.IsSuccess() && (method == sipmsg.INVITE || method == sipmsg.SUBSCRIBE) {
		e.agent.Later(d.Lose)
	}
	switch {
	case method != sipmsg.INVITE:
	case status.IsProvisional():
		status = sipmsg.StatusTrying
	default:
		status = sipmsg.StatusBadGateway
	}
	return procedure.Source{}.NewResponse(status, procedure.Recipient{})
}

// passBack answers a request that has gone on, from the first success or else from the last failure.
func (e *event) passBack(purpose sip.Purpose, from *dialog, status sipmsg.Status, response *procedure.Response) {
	d := e.dialog(purpose.Tag)
	if d == nil {
		return
	}
	in := d.Incoming(purpose.Key)
	if in == nil {
		return
	}
	if in.PassedOn--; in.PassedOn == 0 || status.IsSuccess() {
		out := procedure.PassBack(purpose.How).Reply(e.site.PolicyOf(from.Role), response, procedure.Recipient{Client: d.Role == Client})
		e.record(Record{Role: from.Role, Procedure: from.Procedure, Outcome: out})
		e.reply(in, &out)
	}
}
