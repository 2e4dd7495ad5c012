package host

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/media"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// An anchor is a pair of ports at one node, at which the media of some dialogs meet. Each call has one at the controlling
// function. The participating function has one for each pre-established session, and for each call of a radio behind a NAT.
type anchor struct {
	Node  string      `json:"node,omitempty"`
	Ports media.Ports `json:"ports"`
	Legs  int         `json:"legs"`
	// First is the tag of the dialog that it was opened for: the call's initiator's, or the session's own.
	First string `json:"first"`

	Relay       bool         `json:"relay,omitempty"`
	Session     bool         `json:"session,omitempty"`
	Broadcaster identity.URI `json:"broadcaster,omitempty"`
	// Declared are the users who have declared the call's emergency or peril, as the legs were last told.
	Declared []identity.URI `json:"declared,omitempty"`

	name    string // the session identity, the session's URI or the call's ID
	changed bool
	whole   bool     // the media plane is to hear of every leg
	gone    []string // the tags of the legs that have ended
}

// A leg is a dialog's part in an anchor.
type leg struct {
	Anchor string      `json:"anchor,omitempty"`
	Ports  media.Ports `json:"ports,omitzero"` // in our last SDP
	NAT    media.NAT   `json:"nat,omitzero"`   // so that a radio that only listens is reached after a restart

	User    identity.URI `json:"user,omitempty"` // at the controlling function
	Alias   identity.URI `json:"alias,omitempty"`
	Private bool         `json:"private,omitempty"`
	Told    bool         `json:"told,omitempty"` // the media plane has heard of it
	Asks    bool         `json:"asks,omitempty"` // for the floor, and the media plane has not heard of that yet

	// Declares means that its last re-INVITE has declared an emergency, and was allowed to. In a private call the answer comes in a later event.
	Declares bool `json:"declares,omitempty"`
}

var anchors = engine.NewShelf("host.anchor", "the media anchor", 1, func(a *anchor) error {
	if !a.Ports.Address.IsValid() || a.Ports.Speech == 0 || a.Legs < 1 {
		return errors.New("it lacks its ports or its legs")
	}
	return nil
})

const callKind procedure.Kind = "decide.call"

// introduce notes what a user's INVITE, or the answer to ours, says of who talks.
func (l *leg) introduce(msg *sipmsg.Message, info *mcpttinfo.Info) {
	if l.Anchor != "" {
		l.Private, l.Alias = mcmsg.HidesIdentity(msg.Header), mcmsg.Detached(mcmsg.URIIn(mcmsg.OrEmpty(info).CallingAlias))
	}
}

func (e *event) idOf(a *anchor) media.ID { return media.ID{Owner: e.owner, Name: a.name} }

// anchor returns the owner's of this name, to work on, or nil.
func (e *event) anchor(name string) *anchor {
	if i := slices.IndexFunc(e.anchors, func(a *anchor) bool { return a.name == name }); i >= 0 {
		return e.anchors[i]
	}
	if name == "" {
		return nil
	}
	a := get(e, anchors, e.owner, name)
	if a.Legs == 0 {
		return nil
	}
	a.name, e.anchors = name, append(e.anchors, &a)
	if e.config.Media != nil && a.Node == e.config.Node && !e.knows(e.idOf(&a)) { // this node has started again
		e.takeAnchor(&a)
	}
	return &a
}

func (h *Host) knows(id media.ID) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.anchored[id]
}

// takeAnchor gives an anchor ports at this node: those that it has had, if it can. A call that runs may have an emergency's.
func (e *event) takeAnchor(a *anchor) {
	ports, err := e.config.Media.Open(e.idOf(a), true, a.Ports)
	if err != nil {
		e.record(Record{Err: err})
		return
	}
	if a.Node != e.config.Node {
		e.handOver(a)
		e.index(a, false)
		a.Node = e.config.Node
		e.index(a, true)
	}
	a.Ports, a.changed, a.whole = ports, true, true
}

// openAnchor opens the one that a request needs, if its outcome starts a call or a session. The error is that there is no port.
func (e *event) openAnchor(by *router.Event, d *dialog, out *procedure.Outcome) error {
	if e.config.Media == nil || out.Accept == (procedure.Key{}) || by.Msg.Method != sipmsg.INVITE {
		return nil
	}
	fresh := &anchor{Node: e.config.Node, First: d.LocalTag, Relay: by.Role != Controlling, name: out.Accept.ID, changed: true, whole: true}
	urgent := by.Urgent
	switch {
	case by.Role == Controlling:
		talk := by.Talk(e.owner)
		fresh.name = string(cmp.Or(talk.Session, by.Session))
		urgent = urgent || talk.Condition != controlling.Normal // a group's emergency outlasts its calls
		if d.Leg.User = identity.URI(out.Accept.ID); mcmsg.IsTrue(mcmsg.OrEmpty(by.Info).Broadcast) {
			fresh.Broadcaster = d.Leg.User
		}
	case out.Accept.Kind == engine.SessionKind:
		fresh.Session = true
	case !behindNAT(e, d.Source).IsValid() && !slices.ContainsFunc(out.Send, e.invitesBehindNAT):
		return nil
	}
	if e.anchor(fresh.name) == nil {
		var err error
		if fresh.Ports, err = e.config.Media.Open(e.idOf(fresh), urgent, media.Ports{}); err != nil {
			return err
		}
		e.anchors = append(e.anchors, fresh)
		e.index(fresh, true)
	}
	if by.Role != Server { // which of the callee's clients answers is not known yet
		e.join(d, e.anchor(fresh.name))
		d.Leg.introduce(by.Msg, by.Info)
	}
	return nil
}

func (e *event) invitesBehindNAT(r *procedure.Request) bool {
	if r.Method != sipmsg.INVITE || r.InDialog || !r.Recipient.Client {
		return false
	}
	uri, client := router.CutClient(r.URI)
	return behindNAT(e, e.sourceAt(r.Recipient.ID, mcmsg.OrEmpty(r.Info).Service, uri, client)).IsValid()
}

// behindNAT returns the address of a radio whose Via has named another, or the zero address.
func behindNAT(e *event, s *source) netip.Addr {
	if s == nil || s.ThirdParty || e.config.isCore(s.Peer) || hasHost(s.SentBy, ipOf(s.Peer)) {
		return netip.Addr{}
	}
	return ipOf(s.Peer)
}

func (e *event) join(d *dialog, a *anchor) *anchor {
	if a != nil {
		d.Leg.Anchor, d.WantsTheirs, a.changed = a.name, true, true
		a.Legs++
	}
	return a
}

// anchorOf returns that of a dialog in which we are about to send an SDP, or nil. The dialog joins its call's.
func (e *event) anchorOf(d *dialog) *anchor {
	switch {
	case d.Leg.Anchor != "":
		return e.anchor(d.Leg.Anchor)
	case d.Confirmed || d.Ended: // it has begun without one
		return nil
	case d.Role == Controlling && d.Kind != "":
		d.Leg.User = identity.URI(d.ID)
		return e.join(d, e.anchor(string(e.router(nil).Talk(e.owner).Session)))
	case d.Kind == callKind && (e.config.Media != nil || e.config.Node != ""):
		_, session := e.router(nil).CallOn(d.key(e.owner))
		return e.join(d, e.anchor(cmp.Or(string(session), d.ID)))
	}
	return nil
}
