package mcdata

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/warning"
)

// Terminating passes the controlling function's message on to a user's clients (TS 24.282 9.2.2.3.2,
// 10.2.4.3.2 and 12.2.2.2). It believes what that function wrote, so the host must have
// authenticated it. The clients' first 2xx, or else their last failure, is the reply.
//
// Short data that asks for a notification is held for five minutes, since the client may report
// that it could not deliver it: see [Policy.Event]. The decision's owner is the message's sender,
// and once 16 MiB of that user's are held, a message is delivered without being held.
func (p Policy) Terminating(message *Message, facts Facts) procedure.Outcome {
	facts.Profile = facts.Profile.At(facts.User.ID, facts.Now)
	t := &termination{p.handle(message, File{}, facts.Stored), facts}
	if t.opens(true, true) {
		terminating.Follow(t)
	}
	return t.finish()
}

type termination struct {
	handling
	facts Facts
}

var terminating = engine.Procedure[*termination]{Clause: "TS 24.282 9.2.2.3.2 and 10.2.4.3.2", Steps: engine.Table[*termination]{
	{"1", func(t *termination) engine.Finding { return t.Load(t.facts.Overloaded, false) }},
	{"3", (*termination).recipientBound},
	{"3a", (*termination).senderOnIncomingList},
	{engine.Unnumbered, (*termination).toClient},
}, Gives: engine.AtRecipient.Gives("short data, file distribution", warning.DataSenderNotAllowed)}

func (t *termination) recipientBound() engine.Finding {
	if named, bound := t.message.Recipient(), t.facts.User.ID; named == "" || bound != "" && !named.Equal(bound) {
		return engine.NotFound(0).Because("mcdata-request-uri names nobody, or another user than the facts")
	}
	if t.facts.Profile.IsDisabled() {
		return engine.NotFound(0).Because("the recipient's profile has Status false")
	}
	return engine.Bound(t.facts.User, t.facts.Now, engine.NotFound(0))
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
	copies := t.toClients(t.facts, tidied(t.ForClient(t.message.info, mcx.MCData)))
	for _, request := range copies {
		request.PassBack = procedure.AsItIs
	}
	if t.message.asksForReport() && !t.hold(copies[0], t.facts.Now) { // only then can the client say that it failed
		t.Record(engine.Unnumbered, engine.Skipped("the message is not held for another try: too much of its sender's is held"))
	}
	return engine.Done("the MESSAGE goes to the user's clients")
}
