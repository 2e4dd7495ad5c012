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
	u := p.participate(message, facts)
	if u.opens(true, true) {
		terminating.Follow(u)
	}
	return u.finish()
}

var terminating = engine.Procedure[*participation]{Clause: "TS 24.282 9.2.2.3.2 and 10.2.4.3.2", Steps: engine.Table[*participation]{
	{"1", (*participation).notOverloaded},
	{"3", (*participation).recipientBound},
	{"3a", (*participation).senderOnIncomingList},
	{engine.Unnumbered, (*participation).toClient},
}, Gives: engine.AtRecipient.Gives("short data, file distribution", warning.DataSenderNotAllowed)}

func (u *participation) recipientBound() engine.Finding {
	if named, bound := u.message.Recipient(), u.facts.User.ID; named == "" || bound != "" && !named.Equal(bound) {
		return engine.NotFound(0).Because("mcdata-request-uri names nobody, or another user than the facts")
	}
	if u.facts.Profile.IsDisabled() {
		return engine.NotFound(0).Because("the recipient's profile has Status false")
	}
	return engine.Bound(u.facts.User, u.facts.Now, engine.NotFound(0))
}

func (u *participation) senderOnIncomingList() engine.Finding {
	switch m := u.message; {
	case m.forGroup() || m.isNotification():
		return engine.Skipped("this is no message between two users")
	case !u.facts.Profile.MayReceiveFrom(m.sender()):
		return engine.Forbidden(warning.DataSenderNotAllowed).Because("the sender is not on the profile's IncomingOne-to-OneCommunicationList")
	}
	return engine.Passed("no list keeps the sender out")
}

func (u *participation) toClient() engine.Finding {
	copies := u.toClients(tidied(u.ForClient(u.message.info, mcx.MCData)))
	for _, request := range copies {
		request.PassBack = procedure.AsItIs
	}
	if u.message.asksForReport() && !u.hold(copies[0]) { // only then can the client say that it failed
		u.Record(engine.Unnumbered, engine.Skipped("the message is not held for another try: too much of its sender's is held"))
	}
	return engine.Done("the MESSAGE goes to the user's clients")
}
