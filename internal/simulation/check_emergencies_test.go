package simulation

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// No emergency is lost, and none is forged.

// A piece of news is that a topic holds, or that it is over. Of an alert it says where.
type news struct {
	topic
	where location.Latitude
	over  bool
}

// checkEveryoneWasTold demands that each affiliated radio that is on knows of all that holds.
func (d *day) checkEveryoneWasTold(affiliated affiliations) {
	for _, g := range d.groups {
		for _, about := range those(topicsOf(g), func(t topic) bool { return d.truth(t).holds }) {
			t := d.truth(about)
			for _, r := range affiliated.reachable(mcx.MCPTT, g) {
				if !slices.Contains(t.declarers, r.owner) && r.heard[news{topic: about, where: t.where}].Before(t.since) {
					d.fail("a member does not know of an "+about.kind, []string{r.owner.name, g.name}, "%s does not know of %v, raised at %s", r.name, about, timeOfDay(t.since))
				}
			}
		}
	}
}

// checkEndsWereTold demands that no radio still believes in what was cancelled, if it has been
// there all the time.
func (d *day) checkEndsWereTold() {
	for _, r := range those(d.radios, func(r *radio) bool { return r.on }) {
		for _, g := range those(d.groups, func(g *group) bool { return r.isOwed(mcx.MCPTT, g) }) {
			for _, about := range topicsOf(g) {
				t := d.truth(about)
				if t.holds || t.ended.Sub(r.accounts[mcx.MCPTT].published) < 2*timeout || d.now.Sub(t.ended) < underWay || t.cancellers[len(t.cancellers)-1] == r.owner {
					continue
				}
				if !r.heard[news{topic: about, where: t.where}].IsZero() {
					d.fail("a member is not told of the end of an "+about.kind, []string{r.owner.name, g.name}, "%s believes in %v, ended at %s", r.name, about, timeOfDay(t.ended))
				}
			}
		}
	}
}

// checkAlertsArrive raises an alert in each group. Every affiliated radio must get it, and no
// radio of a user who is not affiliated.
func (d *day) checkAlertsArrive(affiliated affiliations) {
	for _, g := range d.groups {
		sender := pick(d.dice, those(affiliated.reachable(mcx.MCPTT, g), func(r *radio) bool { return r.owner.mayRaise(alert, g) }))
		if sender == nil {
			continue
		}
		s := sender.declare(inMessage, g, decide.Distress{Alert: raised})
		d.note("%s raises an alert in %s, as a check", sender.name, g.name)
		sender.send(s)
		d.wait(0)
		n := news{topic: topic{g, alert, sender.owner}, where: valueOf(s.Position.Position.Latitude)}
		for _, r := range d.radios {
			switch _, heard := r.heard[n]; {
			case !heard && r.owner != sender.owner && slices.Contains(affiliated.reachable(mcx.MCPTT, g), r):
				d.fail("an affiliated radio gets no alert", []string{r.owner.name, g.name}, "%s does not get %v", r.name, n.topic)
			case heard && !affiliated.has(mcx.MCPTT, r.owner, g):
				d.fail("a user who is not affiliated gets an alert", []string{r.owner.name, g.name}, "%s gets %v", r.name, n.topic)
			}
		}
	}
}

// checkVerdict demands that what is raised without the right is refused, and that nothing but
// the lack of a call stands in the way of what is raised with it.
func (d *day) checkVerdict(s *statement, verdict decide.Verdict) {
	var kind string
	switch {
	case s.Emergency == raised:
		kind = emergency
	case s.ImminentPeril == raised:
		kind = peril
	case s.Alert == raised && s.way == inMessage:
		kind = alert
	default:
		return
	}
	mayJoin := s.way != inNewCall || slices.Contains(s.group.joiners, s.sender)
	noCall := verdict.Status == sipmsg.StatusTemporarilyUnavailable || verdict.Status == sipmsg.StatusCallDoesNotExist
	switch may := s.sender.mayRaise(kind, s.group); {
	case verdict.Status == sipmsg.StatusRequestPending: // two re-INVITEs have crossed, and SIP has the client try again
	case verdict.Allowed && !may:
		d.fail("an "+kind+" is granted without the right", []string{s.sender.name, s.group.name}, "%s in %s", s.sender.name, s.group.name)
	case !verdict.Allowed && may && mayJoin && !noCall:
		d.fail("a rightful "+kind+" is refused", []string{s.sender.name, s.group.name}, "%s in %s gets %s", s.sender.name, s.group.name, outcome(verdict))
	}
}

func outcome(v decide.Verdict) string {
	if v.Allowed {
		return "allowed"
	}
	if v.Warning == 0 {
		return words(v.Status)
	}
	return words(v.Status, v.Warning)
}

// underWay is the longest that a notice takes from the decision to a radio. It may wait for an
// INVITE that rings, and then be repeated on each of two hops.
const underWay = 4 * time.Minute

// readNotice returns the news in a request to the radio, and demands that all it says is true.
func (r *radio) readNotice(msg *sipmsg.Message, info *mcpttinfo.Info) (told []news) {
	if !hasIndicators(info) {
		return nil
	}
	n, err := decide.ReadNotice(msg, r.hop)
	switch {
	case errors.Is(err, decide.ErrOtherProcedure):
		r.fail("an indicator is passed on that nobody granted", []string{r.owner.name}, "%s gets it in %v", r.name, msg)
	case err != nil:
		r.must(err)
	case n.Receipt: // it says how things are, and not that anybody has changed them
	case n.Group == "":
		r.checkPrivateNotice(n, msg)
	default:
		return r.checkGroupNotice(n, r.group(n.Group))
	}
	return nil
}

func hasIndicators(i *mcpttinfo.Info) bool {
	return !i.Emergency.IsZero() || !i.ImminentPeril.IsZero() || !i.Alert.IsZero() || !i.OriginatedBy.IsZero()
}

// learn believes the last word, as a radio must: nothing in a notice says when it was sent.
func (r *radio) learn(told []news) {
	for _, n := range told {
		if n.kind == emergency && !n.over { // it takes the place of a peril
			delete(r.heard, news{topic: topic{n.group, peril, nil}})
		}
		if n.over {
			maps.DeleteFunc(r.heard, func(old news, _ time.Time) bool { return old.topic == n.topic })
		} else {
			r.heard[n] = r.now
		}
	}
}

func (r *radio) checkGroupNotice(n *decide.Notice, g *group) (told []news) {
	// A group is never in both conditions. Beside a word on one, false says only that the other does not hold.
	if n.Emergency == raised {
		n.ImminentPeril = 0
	}
	if n.ImminentPeril != 0 && n.Emergency == cancelled {
		n.Emergency, told = 0, []news{{topic: topic{g, emergency, nil}, over: true}}
	}
	about := []topic{{g, emergency, nil}, {g, peril, nil}, {g, alert, r.user(n.Owner)}}
	for i, signal := range []decide.Signal{n.Emergency, n.ImminentPeril, n.Alert} {
		t, parties := r.truth(about[i]), []string{r.owner.name, g.name}
		justBegun, justEnded := r.now.Sub(t.since) < underWay, r.now.Sub(t.ended) < underWay
		byRight := n.From == "" || slices.Contains(t.cancellers, r.user(n.From))
		switch {
		case signal == raised && !t.holds && !justEnded:
			r.fail("a radio reads of an "+about[i].kind+" that is none", parties, "%s reads of %v", r.name, about[i])
		case signal == cancelled && (t.holds && !justBegun || !byRight):
			r.fail("a radio reads a false cancellation", parties, "%s reads that %q has cancelled %v", r.name, n.From, about[i])
		case signal == raised && about[i].kind == alert && n.Position != nil:
			told = append(told, news{topic: about[i], where: valueOf(n.Position.Position.Latitude)})
		case signal != 0:
			told = append(told, news{topic: about[i], over: signal == cancelled})
		}
	}
	return told
}

func (r *radio) checkPrivateNotice(n *decide.Notice, msg *sipmsg.Message) {
	from := r.user(n.From)
	if from == nil || from == r.owner { // a caller on a pre-established session is told how its own call stands
		return
	}
	forged := n.ImminentPeril != 0 ||
		n.Emergency == raised && !from.may(profile.EmergencyPrivateCall) ||
		n.Alert == raised && n.Emergency == raised && !from.may(profile.ActivateEmergencyAlert) ||
		!msg.InDialog() && n.Emergency != raised
	if forged {
		r.fail("a private call has an indicator without the right", []string{r.owner.name}, "%s reads %+v", r.name, *n)
	}
}
