package host

import (
	"cmp"
	"net/netip"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
)

// An arrival is a message in the hands of the host. It lasts through the events that it takes to find its owner.
type arrival struct {
	sip.Envelope
	unreadable error
	overloaded bool
	tag        string
	localID    string
	stranger   bool // its tag is that of a dialog that it has no part in, or of none

	claim    string       // who a client's new request says it is from, and its source
	takenFor identity.Key // the owner of its last event
	by       *router.Event
	plan     router.Plan
	sender   identity.URI
	in       *sip.Incoming
}

// take gives the message to its usage, which may be a new one.
func (r *arrival) take(e *event) {
	if r.by != nil && (r.takenFor == e.owner || r.by.Site != e.site.Site) { // the event is made again, or the directory is new, so what it was read with may have been stale
		r.by, r.plan = nil, router.Plan{}
	}
	e.arrival, e.from, r.in, r.stranger, r.takenFor = r, nil, nil, false, e.owner
	msg := r.Message.Message
	isNew := msg.Method != "" && msg.Method != sipmsg.ACK && msg.Method != sipmsg.CANCEL && !msg.InDialog()
	if isNew && e.dialog(r.tag) == nil && !r.findsOwner(e) {
		return
	}
	d, route := e.find(r.tag)
	switch {
	case e.err != nil:
		return
	case d != nil && e.config.side(Role(d.Side)) == e.config.side(Role(r.Side)):
	case msg.Method == sipmsg.ACK, msg.Method == "" && d != nil:
		return
	default:
		r.stranger = d != nil || !isNew
		d = &dialog{Usage: sip.Usage{Dialog: sip.Dialog{Side: r.Side, LocalTag: r.tag}, Answers: route.Answers}, Role: Role(r.Side), localID: cmp.Or(r.localID, r.tag)}
		e.agent.Resume(&d.Usage)
		if known := d.Knows(r.Envelope); msg.Method == "" {
			d = e.strayIn(d)
		} else if r.stranger = r.stranger || known; !isNew || known {
			e.dialogs = append(e.dialogs, d)
		} else {
			e.hold(d)
		}
	}
	d.Receive(r.Envelope, r.unreadable)
}

// strayIn returns where a response for no dialog goes: the BYE for a 2xx that nobody wants is this node's own.
func (e *event) strayIn(fresh *dialog) *dialog {
	kept := e.locally(fresh.localID).dialog
	if fresh.Answers = nil; kept != nil {
		*fresh = *kept
		e.agent.Resume(&fresh.Usage)
	}
	e.dialogs = append(e.dialogs, fresh)
	return fresh
}

// findsOwner reads a request that starts something, and reports whether the event is its owner's.
func (r *arrival) findsOwner(e *event) bool {
	if r.by == nil && r.overloaded && r.unreadable == nil && Role(r.Side) == Client && r.isShed(e) {
		return false
	}
	if r.by == nil {
		if r.route(e, nil); e.err != nil {
			r.by = nil
		}
	}
	if owner := cmp.Or(r.plan.Owner, identity.Key("request "+r.tag)); owner != e.owner && e.err == nil {
		e.moveTo(owner)
	}
	return e.err == nil
}

// isShed refuses an ordinary call at a fraction of the cost of deciding it, unless it is a repeat.
func (r *arrival) isShed(e *event) bool {
	refusal, ordinary := e.site.Policy.Shed(r.Message.Message)
	if !ordinary || e.agent.Stopping {
		return false
	}
	if _, route := e.find(r.tag); route.Answers != nil || e.err != nil {
		return e.err != nil
	}
	e.record(Record{Role: Client, Request: r.Message.Message, Outcome: procedure.Outcome{Verdict: refusal}, Shed: true})
	e.after = append(e.after, func() { e.answerStatelessly(e.now, r, refusal.Reply(r.Message.Message)) })
	return true
}

// route reads the request, which is in this dialog or in none.
func (r *arrival) route(e *event, d *dialog) {
	by := e.router(r.asserted(e, d))
	by.Role, by.Overloaded, by.Dialog, r.by = Role(r.Side), r.overloaded, procedure.DialogID(accepted+r.tag), by
	if by.Msg.Method == sipmsg.REGISTER && by.Role == e.config.RegisterFrom {
		by.Role = Client
	}
	switch {
	case r.unreadable != nil:
		r.plan = by.Failed(r.unreadable)
		return
	case d != nil:
		by.Role, by.Key, by.Dialog, r.sender = d.Role, d.key(e.owner), d.Name, d.FarEnd
	default:
		r.sender = by.Sender()
	}
	by.Hop = by.HopTo(by.Role, r.sender)
	r.plan = by.Route()
}

func (e *event) router(msg *sipmsg.Message) *router.Event {
	return &router.Event{Site: e.site.Site, Host: e, People: e, Now: e.now, Stored: e.stored, Msg: msg}
}

// Request implements [sip.Owner].
func (e *event) Request(in *sip.Incoming, _ error) {
	r, d := e.arrival, e.of(in.Usage)
	if r.in = in; r.unreadable == nil && !e.servesEvent(in) {
		return
	}
	switch {
	case in.InDialog && in.Usage.Ending() && d.Kind == "": // we have unsubscribed, and a 481 would keep the last NOTIFY from coming
		in.Reply(sipmsg.StatusOK)
	case in.InDialog:
		if d.Source != nil {
			e.heardFrom(d.Party.ID)
		}
		r.route(e, d)
		e.decide(r, d)
	default:
		if r.by == nil { // it could not be read, and names a dialog that we do not have
			r.route(e, nil)
		}
		e.decide(r, d)
	}
	if method := in.Message.Method; in.InDialog && in.Admitted && (method == sipmsg.BYE || method == sipmsg.NOTIFY && d.Event != "" && d.Initiator && mcmsg.Terminates(in.Message.Header)) {
		d.End()
	}
}

func (e *event) decide(r *arrival, d *dialog) {
	by := r.by
	by.Host, by.People, by.Stored, by.Now, by.Err = e, e, e.stored, e.now, nil
	out := r.plan.Decide()
	if owner := out.Accept.Owner; owner != "" && owner != e.owner { // as for a subscription that goes on to another server
		r.plan.Owner = owner
		e.moveTo(owner)
		return
	}
	if !r.in.InDialog && !d.Kept {
		d.Name, d.Role, d.FarEnd, d.Party, d.Procedure = by.Dialog, by.Role, r.sender, by.Party, by.Procedure
	}
	if refer := by.Msg.Method == sipmsg.REFER && out.Verdict.Allowed; !r.in.InDialog && (refer || out.Accept != procedure.Key{}) {
		e.accept(r, d, out.Accept)
		if refer && by.User(by.Party.ID.Key()).Session != (decide.Session{}) {
			e.believeSession(r.in, by.Party.ID)
		}
	}
	if r.in.InDialog && d.Leg.Anchor != "" && by.Msg.Method == sipmsg.INVITE && out.Verdict.Allowed {
		d.Leg.Declares = by.Procedure == decide.ForPriorityChange && mcmsg.IsTrue(mcmsg.OrEmpty(by.Info).Emergency)
	}
	if err := e.openAnchor(by, d, &out); err != nil {
		d.Kind, out = "", by.Refuse(sipmsg.StatusServiceUnavailable, 0, err.Error())
	}
	e.carry(by, out)
}

// accept makes the dialog that a request starts. With no key, it only prepares that of a REFER's subscription.
func (e *event) accept(r *arrival, d *dialog, key procedure.Key) {
	if key != (procedure.Key{}) {
		r.in.Accept()
		d.Kind, d.ID, d.WantsTheirs = key.Kind, key.ID, d.Role != Controlling
	}
	if d.Party.Client {
		var from *source
		d.PublicID, from = e.logInOf(d.Party.ID, r.by)
		e.reach(d, from)
	}
}

// servesEvent refuses a SUBSCRIBE or a PUBLISH of an event that we do not serve (RFC 6665 4.2.1.1, RFC 3903 6).
func (e *event) servesEvent(in *sip.Incoming) bool {
	method := in.Message.Method
	if method != sipmsg.SUBSCRIBE && method != sipmsg.PUBLISH {
		return true
	}
	name := sip.EventType(in.Message.Message)
	if name == "presence" || name == "poc-settings" && method == sipmsg.PUBLISH {
		return true
	}
	e.Refused(in, sipmsg.StatusBadEvent, "we do not serve the event "+fault.Name(name))
	in.Reply(sipmsg.StatusBadEvent, sipmsg.Field{Name: "Allow-Events", Value: "presence, poc-settings"})
	return false
}

// Refused implements [sip.Owner].
func (e *event) Refused(in *sip.Incoming, status sipmsg.Status, reason string) {
	role := Role(in.Side)
	e.record(Record{Role: role, Request: in.Message.Message, Outcome: procedure.Outcome{Verdict: e.site.PolicyOf(role).Refuse(status, 0, reason)}})
}

// NewID implements [router.Host], as the next three do.
func (e *event) NewID() string { return e.config.NewID() }

// NewURI gives a request's repeats the same address, since that may be the owner of its call.
func (e *event) NewURI(role Role, prefix string) identity.URI {
	return identity.URI("sip:" + prefix + "-" + e.derive(prefix, e.arrival.tag) + "@" + cmp.Or(e.config.address(role), sip.HostPort(e.site.NameOf(role)), "mcx.invalid"))
}

// Answer names the discard port, and grants nothing. In a dialog with an anchor it is replaced before it is sent.
func (*event) Answer(offer string) string {
	const discard = 9
	return sdp.WithFloor(sdp.Moved(sdp.Mirror(offer), netip.IPv4Unspecified(), discard, discard), sdp.Floor{})
}

func (e *event) Dialogs(user identity.Key, names ...procedure.DialogID) map[procedure.DialogID]decide.Dialog {
	var kept []*dialog
	for _, name := range names {
		kept = append(kept, get(e, dialogs, user, e.tagOf(name)))
	}
	if names == nil {
		all, _ := e.List(user, dialogs.Kind)
		for _, c := range all {
			kept = append(kept, open(e, dialogs, c))
		}
	}
	known := make(map[procedure.DialogID]decide.Dialog, len(kept))
	for _, d := range kept {
		if d != nil {
			d = cmp.Or(e.loaded(d.LocalTag), e.resumed(d))
			known[d.Name] = decide.Dialog{
				Tags: refer.Dialog{CallID: d.CallID, LocalTag: d.LocalTag, RemoteTag: d.RemoteTag}, Negotiating: d.Negotiating(), Ours: d.Media.Current, Theirs: string(d.Theirs),
			}
		}
	}
	return known
}
