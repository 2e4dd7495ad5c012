package floor

type clientEvent uint8

const (
	t100 clientEvent = iota
	t101
	t103
	t104
	t132

	pressed
	letGo
	askedPlace
	askedImplicitly
	gotGranted
	gotTaken
	gotDeny
	gotIdle
	gotRevoke
	gotPlace
	gotRTP

	clientTimers = t132 + 1
)

var clientEvents = map[Type]clientEvent{
	Granted: gotGranted, Taken: gotTaken, Deny: gotDeny, Idle: gotIdle, Revoke: gotRevoke, QueuePositionInfo: gotPlace,
}

type clientRow struct {
	state ClientState
	event clientEvent
	when  func(*Client) bool      // nil is always
	do    func(*Client, *Message) // nil does nothing
	next  ClientState
	Rule
}

// Of the rows of clientTable the first that fits applies, and an event that
// none fits is discarded.
var clientTable = []clientRow{
	{Quiet, pressed, nil, (*Client).ask, Asking, Rule{"6.2.4.3.5", "the user has pressed the button"}},
	{Quiet, askedImplicitly, nil, (*Client).await, Asking, Rule{"6.2.4", "the signalling has asked for the floor"}},
	{Quiet, gotTaken, nil, (*Client).showTalker, Quiet, Rule{"6.2.4.3.3", "another has the floor"}},
	{Quiet, gotIdle, nil, (*Client).showIdle, Quiet, Rule{"6.2.4.3.2", "the floor is idle"}},
	{Quiet, t103, nil, (*Client).showIdle, Quiet, Rule{"6.2.4.3.6", "the talker has been silent for T103"}},
	{Quiet, gotRTP, nil, (*Client).hear, Quiet, Rule{"6.2.4.3.4", "another speaks"}},

	{Asking, gotGranted, nil, (*Client).takeFloor, Talking, Rule{"6.2.4.4.2", "the floor is granted"}},
	{Asking, gotDeny, nil, tell(NoticeDenied), Quiet, Rule{"6.2.4.4.4", "the floor is denied"}},
	{Asking, gotTaken, (*Client).requestStands, (*Client).showTalker, Asking, Rule{"6.2.4.4.11", "another still has the floor"}},
	{Asking, gotTaken, nil, (*Client).showTalker, Quiet, Rule{"6.2.4.4.11", "another has got the floor"}},
	{Asking, gotPlace, nil, tell(NoticePlace), Queued, Rule{"6.2.4.4.9", "the request is queued"}},
	{Asking, gotRTP, nil, (*Client).hear, Asking, Rule{"6.2.4.4.7", "another speaks"}},
	{Asking, t101, (*Client).mayRepeatRequest, (*Client).sendRequest, Asking, Rule{"6.2.4.4.5", "Floor Request is repeated"}},
	{Asking, t101, nil, tell(NoticeTimeout), Quiet, Rule{"6.2.4.4.6", "no Floor Request was answered"}},
	{Asking, letGo, nil, (*Client).release, Ending, Rule{"6.2.4.4.8", "the user has let go"}},
	{Asking, askedImplicitly, nil, (*Client).await, Asking, Rule{"6.2.4", "the signalling has asked for the floor"}},

	{Talking, letGo, nil, (*Client).release, Ending, Rule{"6.2.4.5.3", "the user has let go"}},
	{Talking, gotRevoke, nil, (*Client).yield, Ending, Rule{"6.2.4.5.4", "the floor is revoked"}},
	{Talking, gotGranted, nil, nil, Talking, Rule{"6.2.4.5.5", "Floor Granted is repeated"}},

	{Ending, gotGranted, nil, nil, Ending, Rule{"6.2.4.6.8", "Floor Granted is repeated"}},
	{Ending, gotIdle, nil, (*Client).finish, Quiet, Rule{"6.2.4.6.4", "the floor is idle"}},
	{Ending, gotTaken, nil, (*Client).showTalker, Quiet, Rule{"6.2.4.6.5", "another has the floor"}},
	{Ending, gotRTP, nil, (*Client).hear, Quiet, Rule{"6.2.4.6.6", "another speaks"}},
	{Ending, t100, (*Client).mayRepeatRelease, (*Client).sendRelease, Ending, Rule{"6.2.4.6.2", "Floor Release is repeated"}},
	{Ending, t100, nil, nil, Quiet, Rule{"6.2.4.6.3", "no Floor Release was answered"}},
	{Ending, askedImplicitly, nil, (*Client).await, Asking, Rule{"6.2.4", "the signalling has asked for the floor"}},

	{Queued, gotTaken, nil, (*Client).showTalker, Queued, Rule{"6.2.4.9.3", "another has the floor"}},
	{Queued, gotRTP, nil, (*Client).hear, Queued, Rule{"6.2.4.9.2", "another speaks"}},
	{Queued, gotDeny, nil, tell(NoticeDenied), Quiet, Rule{"6.2.4.9.5", "the floor is denied"}},
	{Queued, gotGranted, nil, (*Client).offerFloor, Queued, Rule{"6.2.4.9.4", "the queued request is granted"}},
	{Queued, pressed, (*Client).floorOffered, nil, Talking, Rule{"6.2.4.9.12", "the user takes the floor"}},
	{Queued, t132, nil, (*Client).sendRelease, Quiet, Rule{"6.2.4.9.13", "the user has not taken the floor"}},
	{Queued, letGo, nil, (*Client).release, Ending, Rule{"6.2.4.9.6", "the user has let go"}},
	{Queued, askedPlace, nil, (*Client).askPlace, Queued, Rule{"6.2.4.9.9", "the user asks for its place"}},
	{Queued, gotPlace, nil, (*Client).showPlace, Queued, Rule{"6.2.4.9.7", "the server tells the place"}},
	{Queued, t104, (*Client).mayRepeatAskPlace, (*Client).sendAskPlace, Queued, Rule{"6.2.4.9.10", "Floor Queue Position Request is repeated"}},
	{Queued, t104, nil, (*Client).release, Ending, Rule{"6.2.4.9.11", "no Floor Queue Position Request was answered"}},
	{Queued, gotIdle, nil, (*Client).showIdle, Quiet, Rule{"6.2.4.9.8", "the floor is idle"}},
	{Queued, askedImplicitly, nil, (*Client).await, Asking, Rule{"6.2.4", "the signalling has asked for the floor"}},
}

// stateTimers has the timers that stop when a state is left. T103 follows the
// other talker's speech through every state but Talking.
var stateTimers = map[ClientState][]clientEvent{Asking: {t101}, Ending: {t100}, Queued: {t104, t132}}

// run reports whether a row applied.
func (c *Client) run(e clientEvent, m *Message) bool {
	if !c.started {
		return false
	}
	for i := range clientTable {
		row := &clientTable[i]
		if row.state != c.state || row.event != e || row.when != nil && !row.when(c) {
			continue
		}
		if m != nil && m.WantsAck {
			c.out.Sends = append(c.out.Sends, Message{Type: Ack, SSRC: c.config.SSRC, Acknowledged: m.Type, included: 1 << FieldSource})
		}
		c.enter(row.next)
		if c.rule = row.Rule; row.do != nil {
			row.do(c, m)
		}
		return true
	}
	return false
}

func (c *Client) enter(next ClientState) {
	if next == c.state {
		return
	}
	for _, e := range stateTimers[c.state] {
		c.timers[e].stop()
	}
	if next == Talking {
		c.timers[t103].stop()
	}
	c.state = next
}

// The conditions of the rows. Each that allows a repeat also restarts its timer.

func (c *Client) preempts() bool {
	threshold := c.config.PreemptPriority
	return c.own != Normal || c.config.AudioCutIn || threshold > 0 && c.talk.Priority >= threshold
}

func (c *Client) requestStands() bool { return c.preempts() || c.implicit && c.config.Queueing }
func (c *Client) floorOffered() bool  { return c.timers[t132].running }

// mayRepeatRequest lets a pre-emptive request outlast the talker's grace.
// Without queueing it has no answer until T3 is over, and by default that is
// just after C101 sendings, when a Quiet client would discard the grant.
func (c *Client) mayRepeatRequest() bool {
	t := &c.config.Timers
	limit := t.C101
	if c.preempts() {
		limit += int((t.T3 + t.T101 - 1) / t.T101)
	}
	return c.timers[t101].repeat(c.now, t.T101, limit)
}

func (c *Client) mayRepeatRelease() bool {
	return c.timers[t100].repeat(c.now, c.config.Timers.T100, c.config.Timers.C100)
}

func (c *Client) mayRepeatAskPlace() bool {
	return c.timers[t104].repeat(c.now, c.config.Timers.T104, c.config.Timers.C104)
}

// The actions of the rows.

func (c *Client) notify(kind NoticeKind, m *Message) {
	notice := Notice{Kind: kind, Why: c.rule}
	if m != nil {
		notice.Message = m.Clone()
	}
	c.out.Notices = append(c.out.Notices, notice)
}

func tell(kind NoticeKind) func(*Client, *Message) {
	return func(c *Client, m *Message) { c.notify(kind, m) }
}

func (c *Client) send(m Message) {
	m.SSRC = c.config.SSRC
	c.out.Sends = append(c.out.Sends, m)
}

func (c *Client) sendRequest(*Message) {
	c.send(Message{Type: Request, Priority: c.talk.Priority, Indicator: indicator(c.config.Kind, c.call), Location: c.talk.Location})
}

func (c *Client) sendRelease(*Message) {
	c.send(Message{Type: Release, Indicator: indicator(c.config.Kind, c.call)})
}

func (c *Client) sendAskPlace(*Message) { c.send(Message{Type: QueuePositionRequest}) }

func (c *Client) ask(*Message) {
	c.implicit = false
	c.timers[t101].start(c.now, c.config.Timers.T101)
	c.sendRequest(nil)
}

// await waits for the answer to an implicit request. If none comes, a Floor
// Request repeats it, and like it asks for the negotiated priority.
func (c *Client) await(*Message) {
	c.implicit, c.talk = true, Talk{Priority: c.config.MaxPriority}
	c.timers[t101].start(c.now, c.config.Timers.T101)
}

func (c *Client) release(*Message) {
	c.timers[t100].start(c.now, c.config.Timers.T100)
	c.sendRelease(nil)
}

func (c *Client) askPlace(*Message) {
	c.timers[t104].start(c.now, c.config.Timers.T104)
	c.sendAskPlace(nil)
}

// takeFloor tells the heard user of ambient listening nothing.
func (c *Client) takeFloor(m *Message) {
	if m.Has(FieldAudioSSRC) {
		c.config.AudioSSRC = m.AudioSSRC
	}
	if c.config.Kind != Ambient {
		c.notify(NoticeGranted, m)
	}
}

func (c *Client) offerFloor(m *Message) {
	c.takeFloor(m)
	c.timers[t103].stop()
	c.timers[t104].stop()
	if !c.floorOffered() {
		c.timers[t132].start(c.now, c.config.Timers.T132)
	}
}

func (c *Client) yield(m *Message) {
	c.notify(NoticeRevoked, m)
	c.release(nil)
}

func (c *Client) hear(*Message) { c.timers[t103].start(c.now, c.config.Timers.T103) }

func (c *Client) showTalker(m *Message) {
	c.notify(NoticeTaken, m)
	c.hear(nil)
}

func (c *Client) showIdle(m *Message) {
	c.notify(NoticeIdle, m)
	c.timers[t103].stop()
}

func (c *Client) showPlace(m *Message) {
	c.notify(NoticePlace, m)
	c.timers[t104].stop()
}

func (c *Client) finish(m *Message) {
	c.showIdle(m)
	if c.config.Kind == Broadcast {
		c.notify(NoticeCallEnded, m)
	}
}
