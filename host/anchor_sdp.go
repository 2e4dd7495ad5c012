package host

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
)

// A procedure passes the far ends' descriptions on. In a dialog that has an anchor, ours go in their place.

func (e *event) describeOffer(d *dialog, given string) string {
	a := e.anchorOf(d)
	if a == nil {
		return given
	}
	if d.Leg.Ports = a.Ports; a.Relay {
		return sdp.Moved(given, a.Ports.Address, a.Ports.Speech, a.Ports.Control)
	}
	floor := e.router(nil).Talk(e.owner).Floor(d.Leg.User)
	if agreed, _ := sdp.FloorControl(d.Media.Current); d.Confirmed {
		floor.FloorSSRC = agreed.FloorSSRC
	}
	return e.site.OfferAt(a.Ports, floor, cmp.Or(d.Media.Current, given))
}

func (e *event) describeAnswer(d *dialog, in *sip.Incoming, given string) string {
	if given == "" {
		return ""
	}
	a, offer := e.anchorOf(d), in.Offered()
	switch {
	case a == nil:
		return given
	case offer == "":
		return e.describeOffer(d, given)
	}
	d.Leg.Ports = a.Ports
	floor := sdp.Floor{Queueing: true, Priority: math.MaxUint8} // a session's are settled with each call's controlling function
	switch {
	case !a.Relay:
		floor = e.floorFor(d, in, a)
	case !a.Session:
		return sdp.Moved(given, a.Ports.Address, a.Ports.Speech, a.Ports.Control)
	case d.Role != Client: // we answer for the session's client
		if session := e.dialog(a.First); session != nil {
			client, _ := sdp.FloorControl(string(session.Theirs))
			floor.Queueing, floor.Priority = client.Queueing, client.Priority
		}
	}
	digest := sha256.Sum256([]byte(d.LocalTag))
	if floor.FloorSSRC = max(binary.BigEndian.Uint32(digest[:]), 1); !strings.Contains(offer, "\na=ssrc:") {
		floor.SSRC = max(binary.BigEndian.Uint32(digest[4:]), 1)
	}
	return e.site.AnswerAt(a.Ports, floor, offer, given)
}

// floorFor accepts an implicit request from whoever starts a call other than a chat, or has declared its emergency or
// its peril (TS 24.380 14.3.5).
func (e *event) floorFor(d *dialog, in *sip.Incoming, a *anchor) sdp.Floor {
	talk := e.router(nil).Talk(e.owner)
	upgrades := in.InDialog && e.arrival != nil && e.arrival.in == in && e.arrival.by.Procedure == decide.ForPriorityChange
	starts := !in.InDialog && d.LocalTag == a.First
	raises := d.Leg.Declares && in.Message.Method == sipmsg.INVITE
	if talk.Condition != controlling.Normal && len(talk.DeclaredBy) == 0 && (raises || starts) { // a private call stores no names
		if upgrades = raises; !slices.ContainsFunc(a.Declared, d.Leg.User.Equal) {
			a.Declared, a.changed = append(slices.Clip(a.Declared), d.Leg.User), true
		}
	}
	marks, floor := e.talk(a).Leg(d.Leg.User), talk.Floor(d.Leg.User)
	declares := (marks.Emergency || marks.ImminentPeril) && (upgrades || !in.InDialog)
	listens := talk.Heard != "" && !talk.Heard.Equal(d.Leg.User)
	floor.ImplicitRequest = !marks.ReceiveOnly && !listens && (declares || starts && d.Procedure != decide.ForChatCall)
	d.Leg.Asks = floor.ImplicitRequest && sdp.ImplicitRequest(in.Offered())
	floor.Granted = starts && d.Leg.Asks && e.grantsAtOnce(d, a)
	return floor
}

// grantsAtOnce reports whether the floor is free, and somebody has just come who will hear its talker. The answer then says that
// it is granted, since one real client misses a Floor Granted that comes while it is still starting its media.
func (e *event) grantsAtOnce(d *dialog, a *anchor) bool {
	return e.config.Media != nil && a.Node == e.config.Node && e.config.Media.Talker(e.idOf(a)) == "" &&
		slices.ContainsFunc(e.dialogs, func(other *dialog) bool { return other != d && other.Leg.Anchor == a.name && other.Confirmed })
}

// followPorts tells a dialog's far end that its anchor has moved.
func (e *event) followPorts(d *dialog, a *anchor) {
	if d.Leg.Ports != a.Ports && d.Confirmed {
		o := sip.Plain(sipmsg.INVITE)
		offer := e.describeOffer(d, d.Media.Current)
		floor, _ := sdp.FloorControl(offer)
		floor.ImplicitRequest, floor.Granted, floor.SSRC = false, false, 0 // a relay's last description may have been an answer
		o.Offer = []byte(sdp.WithFloor(offer, floor))
		d.Send(o)
	}
}
