package mcdata

import (
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/decision"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/warning"
)

// TerminatingFacts are what the host knows of [Message.Recipient]. The zero facts are those
// of an unknown user.
type TerminatingFacts struct {
	Now        time.Time
	Overloaded bool
	Recipient  decide.Binding // in MCData
	Profile    *profile.Data  // may be nil

	_ [0]func()
}

// Terminating passes the controlling function's message on to a client (TS 24.282 9.2.2.3.2,
// 10.2.4.3.2 and 12.2.2.2). It believes what that function wrote, so the host must have
// authenticated it. [Policy.PassBack] gives the reply.
//
// If short data asks for a notification, the outcome has a [HeldChange]: store that copy, since
// the client may report that it could not deliver the message. No timer starts here. It is
// [Policy.Originating] that starts [TDP1] on such a report, and whose changes stop it and
// delete the copy when the client reports the message delivered or read.
func (p Policy) Terminating(message *Message, facts TerminatingFacts) decide.Outcome {
	t := &termination{p.handle(message, File{}), facts}
	if t.opens(true, true) {
		terminating.Follow(t)
	}
	return t.finish()
}

type termination struct {
	handling
	facts TerminatingFacts
}

var terminating = engine.Procedure[*termination]{Clause: "TS 24.282 9.2.2.3.2 and 10.2.4.3.2", Steps: engine.Table[*termination]{
	{"1", func(t *termination) engine.Outcome { return t.Load(t.facts.Overloaded, false) }},
	{"3", (*termination).recipientBound},
	{"3a", (*termination).senderOnIncomingList},
	{engine.Unnumbered, (*termination).toClient},
}}

func (t *termination) recipientBound() engine.Outcome {
	if named, bound := t.message.Recipient(), t.facts.Recipient.ID; named == "" || bound != "" && !named.Equal(bound) {
		return engine.NotFound(0).Because("mcdata-request-uri names nobody, or another user than the facts")
	}
	return decision.Bound(t.facts.Recipient, t.facts.Now, engine.NotFound(0))
}

func (t *termination) senderOnIncomingList() engine.Outcome {
	switch m := t.message; {
	case m.forGroup() || m.isNotification():
		return engine.Skipped("this is no message between two users")
	case !t.facts.Profile.MayReceiveFrom(m.sender()):
		return engine.Forbidden(warning.DataSenderNotAllowed).Because("the sender is not on the profile's IncomingOne-to-OneCommunicationList")
	}
	return engine.Passed("no list keeps the sender out")
}

func (t *termination) toClient() engine.Outcome {
	m, client := t.message, t.facts.Recipient
	next := t.passOn(client.PublicID, decide.Recipient{ID: client.ID, Client: true},
		t.policy.header(m.aboutFile(), m.header, preferences...), tidied(t.ForClient(m.info, mcx.MCData)))
	if m.Signalling().Type == datamsg.SDS && !m.Signalling().Request.IsZero() { // only then can the client say that it failed
		if held, err := hold(next, client.ID, m); err == nil {
			t.Change(HeldChange{held, heldFor})
		}
	}
	return engine.Done("the MESSAGE goes to the client")
}
