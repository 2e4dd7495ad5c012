package simulation

import (
	"slices"
	"strconv"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// emergencies is the checks' own account of each group's emergency, imminent peril and alerts
// (TS 24.379 10.1.1.4.7 and 12.1.3). From the controlling function it takes only when a request
// was decided, and whether it was let in. What the request then does follows from what its user
// asked, and from the rights in the site.
type emergencies struct {
	statements []*statement
	truths     map[topic]*truth
	callGroups map[string]*group // by the Call-ID of each dialog of the controlling function
}

func newEmergencies() emergencies {
	return emergencies{truths: map[topic]*truth{}, callGroups: map[string]*group{}}
}

// A topic is a group's emergency, its imminent peril, or one user's alert in it.
type topic struct {
	group *group
	kind  string
	owner *user // of an alert
}

const emergency, peril, alert = "emergency", "imminent peril", "alert"

func (t topic) String() string {
	if t.kind == alert {
		return t.owner.name + "'s alert in " + t.group.name
	}
	return "the " + t.kind + " in " + t.group.name
}

func topicsOf(g *group) []topic {
	topics := []topic{{g, emergency, nil}, {g, peril, nil}}
	for _, u := range g.members {
		topics = append(topics, topic{g, alert, u})
	}
	return topics
}

// A truth is the state of a topic.
type truth struct {
	holds        bool
	since, ended time.Time
	where        location.Latitude // of an alert
	declarers    []*user           // who need not be told
	cancellers   []*user           // all who have ever ended it; nil stands for its time limit
}

func (d *day) truth(t topic) *truth {
	if d.truths[t] == nil {
		d.truths[t] = new(truth)
	}
	return d.truths[t]
}

// A statement is what a user's request says of emergencies, which may be nothing.
type statement struct {
	decide.Distress
	number int
	sender *user
	way    way
	group  *group // nil in a private call, and where only the server knows the call
	owner  *user  // whose alert it cancels
}

type way int

const (
	inNewCall way = iota
	inCall
	inMessage
)

// declare completes and numbers what the radio is about to say.
func (r *radio) declare(w way, g *group, what decide.Distress) *statement {
	s := &statement{Distress: what, number: len(r.statements), sender: r.owner, way: w, group: g, owner: r.owner}
	if r.chance(80) {
		s.Client = r.client
	}
	if s.Alert == raised {
		s.Position = r.newPosition()
	}
	if s.Alert == cancelled && r.chance(70) {
		s.owner = r.anyUser()
		if outstanding := those(r.users, func(u *user) bool { return r.truth(topic{g, alert, u}).holds }); outstanding != nil {
			s.owner = pick(r.dice, outstanding)
		}
		s.Owner = s.owner.id
	}
	r.statements = append(r.statements, s)
	return s
}

// markName is that of an element which the functions do not know, and so pass on.
const markName = "statement"

func (s *statement) mark(info *mcpttinfo.Info) {
	_ = info.SetExtension(markName, optional.Of(strconv.Itoa(s.number))) // the name is a valid one
}

func (s *statement) says() string {
	var said []any
	for i, signal := range []decide.Signal{s.Emergency, s.ImminentPeril, s.Alert} {
		if signal != 0 {
			said = append(said, []string{emergency, peril, alert}[i], signal)
		}
	}
	return words(append(said, s.Owner)...)
}

// mayRaise is TS 24.379 6.3.3.1.13: the profile and the group must both allow it.
func (u *user) mayRaise(kind string, g *group) bool {
	right := map[string]profile.Right{emergency: profile.EmergencyGroupCall, peril: profile.ImminentPerilCall, alert: profile.ActivateEmergencyAlert}[kind]
	return u.may(right) && slices.Contains(g.declarers, u)
}

func (u *user) mayCancel(kind string, g *group) bool {
	right := map[string]profile.Right{emergency: profile.CancelGroupEmergency, peril: profile.CancelImminentPeril, alert: profile.CancelEmergencyAlert}[kind]
	return u.may(right) && g.has(u)
}

// infoBetweenServers reads the info body of a request from a server.
func (d *day) infoBetweenServers(msg *sipmsg.Message) *mcpttinfo.Info {
	from, _ := msg.Header.Address("From")
	if sender := d.ports[addressIn(from.URI)]; sender != nil {
		if received, err := decide.Open(msg, sender.hop); err == nil && received.Info != nil {
			return received.Info
		}
	}
	return new(mcpttinfo.Info)
}

// noteInvitation learns which group a dialog is for that the controlling function starts.
func (d *day) noteInvitation(p packet) {
	if p.from.name == centre.name && p.msg.Method == sipmsg.INVITE && !p.msg.InDialog() {
		d.callGroups[p.msg.Header.Get("Call-ID")] = d.group(valueOf(d.infoBetweenServers(p.msg).CallingGroup))
	}
}

// decided hears of each request that the controlling function has decided.
func (d *day) decided(request *sipmsg.Message, verdict decide.Verdict) {
	if request.Method != sipmsg.INVITE && request.Method != sipmsg.MESSAGE {
		return
	}
	info, callID := d.infoBetweenServers(request), request.Header.Get("Call-ID")
	if request.Method == sipmsg.INVITE && !request.InDialog() {
		d.callGroups[callID] = d.group(valueOf(info.RequestURI))
		if verdict.Allowed {
			d.checkAdmission(d.user(valueOf(info.CallingUser)), d.callGroups[callID], info)
		}
	}
	number, err := strconv.Atoi(valueOf(info.Extension(markName)))
	if err != nil {
		return
	}
	s := *d.statements[number]
	if s.way == inCall {
		s.group = d.callGroups[callID]
	}
	if s.group != nil && s.says() != "" {
		d.note("%s decides on %s in %s, %s: %s", centre.name, s.sender.name, s.group.name, s.says(), outcome(verdict))
		d.checkVerdict(&s, verdict)
		d.apply(&s, verdict)
	}
}

func (d *day) apply(s *statement, verdict decide.Verdict) {
	g := s.group
	// A call that finds nobody, or no room, still raises its alert.
	noCall := s.way == inNewCall && (verdict.Status == sipmsg.StatusTemporarilyUnavailable || verdict.Status == sipmsg.StatusBusyHere)
	if s.Alert == raised && (verdict.Allowed || noCall) && s.sender.mayRaise(alert, g) {
		d.tally.allow("alert raised")
		t := d.truth(topic{g, alert, s.sender})
		t.holds, t.since, t.where, t.declarers = true, d.now, valueOf(s.Position.Position.Latitude), []*user{s.sender}
	}
	if !verdict.Allowed {
		return
	}
	if s.Emergency == raised && s.sender.mayRaise(emergency, g) {
		d.end(topic{g, peril, nil}, s.sender)
		d.raise(topic{g, emergency, nil}, s.sender)
	}
	if s.ImminentPeril == raised && s.sender.mayRaise(peril, g) && !d.truth(topic{g, emergency, nil}).holds {
		d.raise(topic{g, peril, nil}, s.sender)
	}
	for t, signal := range map[topic]decide.Signal{{g, emergency, nil}: s.Emergency, {g, peril, nil}: s.ImminentPeril, {g, alert, s.owner}: s.Alert} {
		if signal == cancelled && s.way != inNewCall && s.sender.mayCancel(t.kind, g) && d.end(t, s.sender) {
			d.tally.allow(t.kind + " cancelled")
		}
	}
}

func (d *day) raise(about topic, by *user) {
	t, start := d.truth(about), d.now
	if t.holds {
		t.declarers = append(t.declarers, by)
		return
	}
	d.tally.allow(about.kind + " raised")
	t.holds, t.since, t.declarers = true, start, []*user{by}
	if about.kind == emergency && d.emergencyLimit > 0 {
		d.after(d.emergencyLimit, func() {
			if t.since.Equal(start) && d.end(about, nil) {
				d.note("%v has lasted too long", about)
			}
		})
	}
}

// end reports whether there was anything to end.
func (d *day) end(about topic, by *user) bool {
	t := d.truth(about)
	if !t.holds {
		return false
	}
	t.holds, t.ended, t.cancellers = false, d.now, append(t.cancellers, by)
	return true
}

// forgetEmergencies is for a controlling function that has stopped. Nobody has cancelled them.
func (d *day) forgetEmergencies() {
	for _, t := range d.truths {
		if t.holds {
			t.holds, t.ended = false, d.now
		}
	}
}
