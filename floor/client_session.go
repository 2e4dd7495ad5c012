package floor

// A ClientSessionOutput is what a [ClientSession] wants done.
type ClientSessionOutput struct {
	// Send is an Acknowledgement for the server, or nil. Its SSRC is not set.
	Send *Message
	// Start says to start floor control with a new [Client], and End to drop it.
	Start, End bool
	// Why is the rule that applied. It is zero if the input was discarded.
	Why Rule
}

// A ClientSession is a client's side of a pre-established session (9.2). The
// zero ClientSession is free. It has no timer, since the server repeats.
type ClientSession struct {
	state SessionState
}

type clientSessionEvent uint8

const (
	takesConnect clientSessionEvent = iota
	refusesConnect
	gotDisconnect
	callSetUp
	callLeft
)

var clientSessionTable = []struct {
	state SessionState
	event clientSessionEvent
	next  SessionState
	Rule
}{
	{Free, takesConnect, InUse, Rule{"9.2.2.3.2", "the client takes the call"}},
	{Free, refusesConnect, Free, Rule{"9.2.2.3.2", "the client refuses the call"}},
	{Free, gotDisconnect, Free, Rule{"9.2.2.3.4", "the call is over already"}},
	{Free, callSetUp, InUse, Rule{"9.2.2.3.5", "the signalling has set up a call"}},
	{InUse, takesConnect, InUse, Rule{"9.2.2.4.2", "the call is set up already"}},
	{InUse, gotDisconnect, Free, Rule{"9.2.2.4.5", "the server has ended the call"}},
	{InUse, callLeft, Free, Rule{"9.2.2.4.6", "the client has left the call"}},
}

func (s *ClientSession) run(e clientSessionEvent) ClientSessionOutput {
	for _, row := range clientSessionTable {
		if row.state == s.state && row.event == e {
			s.state = row.next
			changed := row.next != row.state
			return ClientSessionOutput{Start: changed && row.next == InUse, End: changed && row.next == Free, Why: row.Rule}
		}
	}
	return ClientSessionOutput{}
}

// State returns Free or InUse.
func (s *ClientSession) State() SessionState { return s.state }

// Receive takes a message from the server, and discards all but a Connect or a
// Disconnect. If a Connect offers a call to a free session, decide is called for
// the answer. A nil decide refuses every call.
func (s *ClientSession) Receive(m *Message, decide func(connect *Message) ReasonCode) ClientSessionOutput {
	if m.Type != Connect && m.Type != Disconnect {
		return ClientSessionOutput{}
	}
	e, code, acknowledge := takesConnect, Accepted, m.WantsAck
	if m.Type == Disconnect {
		e = gotDisconnect
	} else if s.state == Free {
		code, acknowledge = NotAccepted, true
		if decide != nil {
			code = decide(m)
		}
		if code != Accepted {
			e = refusesConnect
		}
	}
	out := s.run(e)
	if acknowledge {
		out.Send = &Message{Type: Acknowledgement, ReasonCode: code, included: 1 << FieldReasonCode}
	}
	return out
}

// Join says that the client's REFER for a call has got a 2xx, or that it has
// answered a call's re-INVITE.
func (s *ClientSession) Join() ClientSessionOutput { return s.run(callSetUp) }

// Leave says that the REFER with which the client leaves its call has got a 2xx.
func (s *ClientSession) Leave() ClientSessionOutput { return s.run(callLeft) }
