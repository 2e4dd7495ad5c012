package floor

import (
	"slices"
	"time"
)

// A ClientState says where a [Client] stands with the floor.
type ClientState uint8

// The states of a client, with their names in 6.2.4.
const (
	Quiet   ClientState = iota // U: has no permission
	Asking                     // U: pending Request
	Talking                    // U: has permission; only now may speech be sent
	Ending                     // U: pending Release
	Queued                     // U: queued
)

// ClientConfig describes a call to its [Client]. The zero ClientConfig is an
// ordinary call with no queue.
type ClientConfig struct {
	Timers Timers
	Kind   Kind
	// SSRC goes in the header of each message: the server's mc_floor_ssrc, or
	// else the client's own.
	SSRC uint32
	// AudioSSRC is for the client's RTP, until a Floor Granted gives another.
	AudioSSRC uint32
	// MaxPriority and Queueing are the negotiated mc_priority and mc_queueing.
	MaxPriority uint8
	Queueing    bool
	// PreemptPriority and AudioCutIn are as in the server's [Config], if they are
	// known. A request that pre-empts does not end at a Floor Taken.
	PreemptPriority uint8
	AudioCutIn      bool
}

// A Setup says how the signalling has set up a client's call.
type Setup struct {
	// Implicit says that the client's implicit request was accepted, and Granted
	// that the answer has mc_granted too. Granted alone opens no microphone.
	Implicit, Granted bool
	// Heard marks the heard user of an Ambient call. If it was the one called,
	// it waits for the floor without asking.
	Heard bool
}

// A Talk is what a Floor Request says. The zero Talk is an ordinary request.
type Talk struct {
	Priority uint8
	// Location is sent only if it is provided, since an old server may drop a
	// request that has the field.
	Location Location
}

// A NoticeKind says what a [Notice] tells the user.
type NoticeKind uint8

// The kinds of notice.
const (
	// NoticeGranted says that the user may talk. If the client is still Queued,
	// it must call [Client.Press] within T132 to take the floor.
	NoticeGranted   NoticeKind = iota + 1
	NoticeDenied               // see Message.Reason
	NoticeRevoked              // unsent speech is to be discarded; see Message.Reason
	NoticeTaken                // another talks
	NoticeIdle                 // nobody talks
	NoticePlace                // see Message.QueueInfo
	NoticeTimeout              // a request got no answer
	NoticeCallEnded            // the broadcast is over
)

// A Notice is something to show the user.
type Notice struct {
	Kind NoticeKind
	// Message is a copy of the message that caused it, if one did.
	Message Message
	Why     Rule
}

// A ClientOutput is what a [Client] wants done.
type ClientOutput struct {
	// Sends are for the server, in this order. Write each with [Message.Marshal].
	Sends   []Message
	Notices []Notice
}

// maxEarly limits the messages that are kept until the call is set up.
const maxEarly = 16

// A Client is a radio's side of floor control in one call (6.2.4). It is not
// safe for concurrent use. As with a [Server], each input takes the time and
// first lets the timers expire that are due.
type Client struct {
	config    ClientConfig
	call, own Condition
	now       time.Time

	started bool
	early   []Message

	state    ClientState
	talk     Talk
	implicit bool // the present request was made by the signalling
	timers   [clientTimers]timer

	rule Rule // the row that is running
	out  ClientOutput
}

// NewClient returns the client of a call that is being set up. It keeps the
// messages that it gets, and does nothing else until [Client.Start].
func NewClient(config ClientConfig) *Client {
	config.Timers = config.Timers.withDefaults()
	return &Client{config: config}
}

// Start starts floor control, when the call's 200 is received or sent. A second
// Start does nothing.
func (c *Client) Start(now time.Time, setup Setup) ClientOutput {
	c.Tick(now)
	if c.started {
		return c.out
	}
	c.started = true
	if setup.Implicit {
		c.run(askedImplicitly, nil)
		if setup.Granted {
			c.run(gotGranted, &Message{Type: Granted})
		}
	} else if setup.Heard && c.config.Kind == Ambient {
		c.state = Asking
	}
	for i := range c.early {
		c.receive(&c.early[i])
	}
	c.early = nil
	return c.out
}

// Press asks for the floor, or takes one that was granted from the queue.
func (c *Client) Press(now time.Time, talk Talk) ClientOutput {
	c.Tick(now)
	if c.state == Quiet {
		c.talk = Talk{talk.Priority, talk.Location.clone()}
	}
	c.run(pressed, nil)
	return c.out
}

// LetGo gives up the floor, or the request for it.
func (c *Client) LetGo(now time.Time) ClientOutput {
	c.Tick(now)
	c.run(letGo, nil)
	return c.out
}

// AskPlace asks for the place of a queued request.
func (c *Client) AskPlace(now time.Time) ClientOutput {
	c.Tick(now)
	c.run(askedPlace, nil)
	return c.out
}

// Upgrade says that the signalling has accepted this user's emergency or
// imminent peril, and with implicit its request for the floor too.
func (c *Client) Upgrade(now time.Time, to Condition, implicit bool) ClientOutput {
	c.Tick(now)
	c.SetCondition(max(c.call, to), to)
	if implicit {
		c.run(askedImplicitly, nil)
	}
	return c.out
}

// SetCondition sets the condition of the call, which the client's messages
// show, and that of its own user, whose requests pre-empt unless it is Normal.
func (c *Client) SetCondition(call, own Condition) { c.call, c.own = call, own }

// Receive takes a message from the server. It keeps no part of the message, and
// discards one that has no meaning in the present state.
func (c *Client) Receive(now time.Time, m *Message) ClientOutput {
	c.Tick(now)
	if c.started {
		c.receive(m)
		return c.out
	}
	if len(c.early) == maxEarly {
		c.early = slices.Delete(c.early, 0, 1)
	}
	c.early = append(c.early, m.Clone())
	return c.out
}

func (c *Client) receive(m *Message) {
	if e, ok := clientEvents[m.Type]; ok {
		c.run(e, m)
	}
}

// RTP reports whether a packet of speech from the server is to be played.
func (c *Client) RTP(now time.Time) (play bool, out ClientOutput) {
	c.Tick(now)
	play = c.run(gotRTP, nil)
	return play, c.out
}

// State returns the client's state.
func (c *Client) State() ClientState { return c.state }

// MayTalk reports whether speech may be sent now, and the SSRC for its RTP.
func (c *Client) MayTalk() (ssrc uint32, ok bool) { return c.config.AudioSSRC, c.state == Talking }

// Due returns when [Client.Tick] must next be called, if a timer runs.
func (c *Client) Due() (time.Time, bool) {
	if i := earliest(c.timers[:]); i >= 0 {
		return c.timers[i].at, true
	}
	return time.Time{}, false
}

// Tick lets the timers expire that are due by now. An early call is harmless.
func (c *Client) Tick(now time.Time) ClientOutput {
	c.out, c.now = ClientOutput{}, now
	for i := earliest(c.timers[:]); i >= 0 && c.timers[i].due(now); i = earliest(c.timers[:]) {
		c.timers[i].stop()
		c.run(clientEvent(i), nil)
	}
	return c.out
}
