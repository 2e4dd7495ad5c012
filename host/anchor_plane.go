package host

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/media"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// What the host and its media plane tell each other.

// MediaEvent takes what an anchor of [Config.Media] has to tell.
func (h *Host) MediaEvent(ctx context.Context, now time.Time, id media.ID, happened media.Event) error {
	return h.run(ctx, now, id.Owner, func(e *event) {
		a := e.anchor(id.Name)
		switch {
		case a == nil || a.Node != e.config.Node:
		case happened.Name == media.Silent && string(e.talk(a).Session) == a.name:
			e.administer(func(by *router.Event) procedure.Outcome { return by.Silence(id.Owner) })
		case happened.Name == media.Refused:
			if d := e.dialog(happened.Leg); d != nil && d.Leg.Anchor == a.name {
				d.Lose()
			}
		case happened.Name == media.Learnt:
			if d := e.dialog(happened.Leg); d != nil && d.Leg.Anchor == a.name {
				d.Leg.NAT = media.NAT{Speech: cmp.Or(happened.NAT.Speech, d.Leg.NAT.Speech), Control: cmp.Or(happened.NAT.Control, d.Leg.NAT.Control)}
			}
		}
	})
}

// Talking implements [router.Host].
func (e *event) Talking(owner identity.Key) (users []identity.URI, anchors bool) {
	if e.config.Media == nil && e.config.Node == "" {
		return nil, false
	}
	name := string(e.router(nil).Talk(owner).Session)
	if e.config.Media != nil {
		if talker := e.config.Media.Talker(media.ID{Owner: owner, Name: name}); talker != "" {
			users = append(users, talker)
		}
	}
	return users, e.anchor(name) != nil
}

// talk returns the call of an anchor. Who has declared a private call's emergency is known only to the anchor.
func (e *event) talk(a *anchor) router.Talk {
	talk := e.router(nil).Talk(e.owner)
	if len(talk.DeclaredBy) == 0 && talk.Condition != controlling.Normal {
		talk.DeclaredBy = a.Declared
	}
	return talk
}

// settleMedia ends an event: it stores the anchors, and has the media plane told of the dialogs that the event has touched.
func (e *event) settleMedia() {
	for _, d := range e.dialogs {
		if a := e.anchor(d.Leg.Anchor); a != nil && d.IsParting() {
			a.Legs, a.changed, a.gone, d.Leg = a.Legs-1, true, append(a.gone, d.LocalTag), leg{}
		}
	}
	for _, a := range e.anchors {
		switch {
		case a.Legs <= 0:
			e.put(anchors.Key(e.owner, a.name), nil, 0)
			e.index(a, false)
			e.closeAnchor(a)
			continue
		case !a.Relay:
			if declared := e.talk(a).DeclaredBy; !slices.Equal(declared, a.Declared) {
				a.Declared, a.changed, a.whole = declared, true, true
			}
		}
		if a.Node != e.config.Node || e.config.Media == nil {
			e.handOver(a)
		} else {
			e.tellPlane(a)
		}
		if a.changed {
			kept := *a
			kept.name, kept.changed, kept.whole, kept.gone = "", false, false, nil
			put(e, anchors, e.owner, a.name, kept, 0)
		}
	}
	e.agent.Finish()
}

func (e *event) closeAnchor(a *anchor) {
	if a.Node != e.config.Node {
		e.handOver(a)
		return
	}
	e.forgetAnchor(e.idOf(a))
}

func (e *event) forgetAnchor(id media.ID) {
	if e.config.Media != nil {
		e.after = append(e.after, func() {
			e.config.Media.Close(id)
			e.mu.Lock()
			defer e.mu.Unlock()
			delete(e.anchored, id)
		})
	}
}

func (e *event) tellPlane(a *anchor) {
	if a.whole {
		all, _ := e.List(e.owner, dialogs.Kind)
		for _, c := range all {
			if kept := open(e, dialogs, c); kept != nil && kept.Leg.Anchor == a.name {
				e.dialog(c.Key.ID)
			}
		}
	}
	id, update, talk := e.idOf(a), media.Update{Gone: a.gone}, router.Talk{}
	if update.Settings = (media.Settings{Relay: true, Floor: e.site.Config.Service.Floor}); a.Session {
		update.Session = identity.URI(a.name)
	} else if !a.Relay {
		talk = e.talk(a)
		update.Settings = talk.Settings(a.Broadcaster)
	}
	for _, d := range e.dialogs {
		if d.Leg.Anchor == a.name && d.Confirmed && d.Theirs != nil {
			e.followPorts(d, a)
			update.Legs = append(update.Legs, e.legFor(d, a, talk))
			d.Leg.Told, d.Leg.Asks = true, false
		}
	}
	var left media.Update
	if r := e.arrival; a.Session && r != nil && r.Message.Method == sipmsg.REFER {
		left.Settings = update.Settings
		for _, tag := range a.gone {
			left.Legs = append(left.Legs, media.Leg{Name: tag, Call: &media.Call{Known: true, Left: true}})
		}
	}
	e.after = append(e.after, func() {
		if left.Legs != nil {
			e.config.Media.Update(id, left)
		}
		e.config.Media.Update(id, update)
		if a.whole {
			e.mu.Lock()
			defer e.mu.Unlock()
			e.anchored[id] = true
		}
	})
}

func (e *event) legFor(d *dialog, a *anchor, talk router.Talk) (l media.Leg) {
	switch {
	case !a.Relay:
		l = talk.Leg(d.Leg.User)
		l.Alias, l.Private, l.Asks, l.Resumed = d.Leg.Alias, d.Leg.Private, d.Leg.Asks, d.Leg.Told
		if talk.Heard != "" { // whoever has begun the call
			l.Asks = !d.Leg.Told && talk.Heard.Equal(l.User)
		}
	case d.Role == Client:
		l.Behind, l.NAT = behindNAT(e, d.Source), d.Leg.NAT
	default:
		l.Call, _ = e.router(nil).CallOn(d.key(e.owner))
		l.Call.Known = d.Leg.Told
	}
	l.Name, l.Ours, l.Theirs = d.LocalTag, d.Media.Current, string(d.Theirs)
	return l
}
