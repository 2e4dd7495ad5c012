package mcdata

import (
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/warning"
)

// TerminatingFacts are what the host knows of [Message.Recipient]. The zero facts are those
// of an unknown user.
type TerminatingFacts struct {
	Now        time.Time
	Overloaded bool
	Recipient  procedure.Binding // in MCData
	Profile    *profile.Data     // may be nil

	// OtherClients are the user's further bindings, which each get the message too. For a
	// message to a group, give only the clients that are affiliated to it, if any is.
	OtherClients []procedure.Binding

	// HeldSize is the sum of [Held.Size] over all that is held of the same sender's messages,
	// for any recipient. From 16 MiB on, a message is delivered without being held.
	HeldSize int
}

// Terminating passes the controlling function's message on to a user's clients (TS 24.282 9.2.2.3.2,
// 10.2.4.3.2 and 12.2.2.2). It believes what that function wrote, so the host must have
// authenticated it. [Policy.PassBack] gives the reply, from the first 2xx or else the last failure.
//
// If short data asks for a notification, the outcome has a [HeldChange]: store that copy, since
// the client may report that it could not deliver the message. No timer starts here. It is
// [Policy.Originating] that starts [TDP1] on such a report, and whose changes stop it and
// delete the copy when the client reports the message delivered or read.
func (p Policy) Terminating(message *Message, facts TerminatingFacts) procedure.Outcome {
	facts.Profile = facts.Profile.At(facts.Recipient.ID, facts.Now)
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
	{"1", func(t *termination) engine.Finding { return t.Load(t.facts.Overloaded, false) }},
	{"3", (*termination).recipientBound},
	{"3a", (*termination).senderOnIncomingList},
	{engine.Unnumbered, (*termination).toClient},
}}

func (t *termination) recipientBound() engine.Finding {
	if named, bound := t.message.Recipient(), t.facts.Recipient.ID; named == "" || bound != "" && !named.Equal(bound) {
		return engine.NotFound(0).Because("mcdata-request-uri names nobody, or another user than the facts")
	}
	if t.facts.Profile.IsDisabled() {
		return engine.NotFound(0).Because("the recipient's profile has Status false")
	}
	return engine.Bound(t.facts.Recipient, t.facts.Now, engine.NotFound(0))
}

func (t *termination) senderOnIncomingList() engine.Finding {
	switch m := t.message; {
	case m.forGroup() || m.isNotification():
		return engine.Skipped("this is no message between two users")
	case !t.facts.Profile.MayReceiveFrom(m.sender()):
		return engine.Forbidden(warning.DataSenderNotAllowed).Because("the sender is not on the profile's IncomingOne-to-OneCommunicationList")
	}
	return engine.Passed("no list keeps the sender out")
}

func (t *termination) toClient() engine.Finding {
	first := t.toClients(t.facts, tidied(t.ForClient(t.message.info, mcx.MCData)))
	if t.message.asksForReport() { // only then can the client say that it failed
		if held, err := hold(first, t.message); err == nil && t.facts.HeldSize+held.Size() <= maxHeldSize {
			t.OldChange(HeldChange{held, heldFor})
		} else {
			t.Record(engine.Unnumbered, engine.Skipped("the message is not held for another try: too much of its sender's is held"))
		}
	}
	return engine.Done("the MESSAGE goes to the user's clients")
}
