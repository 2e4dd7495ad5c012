package mcdata

import (
	"fmt"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/serviceconfig"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// A Policy is what this package's decisions have in common. The zero Policy limits no
// message's size, and needs only a PSI, which is the identity that its messages assert.
type Policy struct {
	procedure.Policy

	// Service is the MCData service configuration, with its sizes and times.
	Service serviceconfig.MCData

	// MaxSent is how many of one sender's messages the controlling function keeps. One more
	// that it would have to keep gets 486, unless it is a granted emergency. Zero means 10,000.
	MaxSent int
}

// Facts are what a participating function knows of one of its users, and of the route. The zero
// Facts are those of an unknown user.
type Facts struct {
	procedure.HostFacts

	// User is an MCData binding: that of one of a client's asserted identities, of
	// [Message.Recipient] for the controlling function's message, or of [FindRecipient] for an event.
	User procedure.Binding

	// OtherClients are a recipient's further bindings, which each get the message too. For a
	// message to a group, give only the clients that are affiliated to it, if any is.
	OtherClients []procedure.Binding

	// Profile may be nil: the user then has no limit, and may send only to groups.
	Profile *profile.Data

	// Controlling is the controlling function of [Message.Group] or of an event's group, or else
	// that of the messages that have no group.
	Controlling identity.URI

	// These count only for a client's message.
	ActiveAliases identity.Set
	File          File

	// AssumeHeld is for a tool that judges a notification out of its context. It then counts as
	// being about a held message, though there is none.
	AssumeHeld bool
}

// A handling is one decision on a Message.
type handling struct {
	engine.Run
	policy     Policy
	message    *Message
	file       File
	overloaded bool
	refusal    *procedure.Response // if it has a body

	stripped bool // content has been removed from a notification
}

func (p Policy) handle(m *Message, file File, host procedure.HostFacts) handling {
	return handling{Run: engine.Over(p.Policy, host.Stored), policy: p, message: m, file: file, overloaded: host.Overloaded}
}

// A participation is a decision at a participating function, for one of its users.
type participation struct {
	handling
	facts Facts
}

func (p Policy) participate(m *Message, facts Facts) *participation {
	facts.Profile = facts.Profile.At(facts.User.ID, facts.Now)
	return &participation{p.handle(m, facts.File, facts.HostFacts), facts}
}

func (h *handling) notOverloaded() engine.Finding { return h.Load(h.overloaded, false) }

// opens comes before a procedure's steps, and reports whether they are to run. Only a client
// takes the server's own notifications, and several signalling parts in one.
func (h *handling) opens(hasKeys, towardsClient bool) bool {
	var err error
	switch m := h.message; {
	case m.Kind() == "", m.Signalling().Type == datamsg.NetworkNotification && !towardsClient:
		err = mcmsg.OtherProcedure("no short data, file or notification that this function takes")
	case m.isNotification() && len(m.signalling) > 1 && !towardsClient:
		err = fault.Malformed("a notification has several signalling parts")
	default:
		if m.isNotification() {
			h.stripNotification(unlistedElements)
		}
		return h.Admit(&m.reception, mcmsg.StillEncrypted(m.info, m.targets), hasKeys)
	}
	h.RefuseError(err)
	return false
}

// finish refuses a message that could not be sent on. One stands for a whole fan-out.
func (h *handling) finish() procedure.Outcome {
	if h.Allowed && h.stripped {
		h.Record(engine.Unnumbered, engine.Skipped("content is left out: a notification carries none"))
	}
	out := h.Finish(&h.message.reception)
	if h.Err() == nil {
		out.Response = h.refusal
	}
	return out
}

// either returns the warning for short data, or that for a file.
func (h *handling) either(sds, fd warning.Code) warning.Code {
	if h.message.aboutFile() {
		return fd
	}
	return sds
}

func (h *handling) within(limit optional.Value[uint], name string, code warning.Code) engine.Finding {
	size, known := h.message.size(h.file)
	if known && serviceconfig.Exceeds(size, limit) {
		return engine.Forbidden(code).Because(fmt.Sprintf("the size is %d bytes, and %s is %v", size, name, limit))
	}
	return engine.Passed("the size is within " + name)
}

func (h *handling) oneTarget() engine.Finding {
	switch {
	case h.message.forGroup():
		return engine.Skipped("the message is for a group")
	case h.message.Target() == "":
		return engine.Forbidden(h.either(warning.DataSDSTargetUnknown, warning.DataFDTargetUnknown)).Because("the resource list does not name exactly one target")
	}
	return engine.Passed("the resource list names one target")
}

func icsiOf(file bool) (mcx.ICSI, mcx.FeatureTag) {
	if file {
		return mcx.ICSIMCDataFD, mcx.TagMCDataFD
	}
	return mcx.ICSIMCDataSDS, mcx.TagMCDataSDS
}

// header returns that of an outgoing MESSAGE, which asserts our own identity and never the
// user's. It takes these headers from one that came.
func (p *Policy) header(file bool, came sipmsg.Header, names ...string) (h sipmsg.Header) {
	icsi, tag := icsiOf(file)
	mcmsg.Assert(&h, p.PSI)
	h.Add("P-Asserted-Service", string(icsi))
	h = mcmsg.AppendNamed(h, came, append(names, "Resource-Priority")...)
	if !mcmsg.Accepts(h, icsi) {
		mcmsg.AddAcceptContact(&h, tag.AcceptContact(), icsi.AcceptContact())
	}
	return slices.Clip(h)
}

var preferences = []string{"Accept-Contact", "Reject-Contact"}

// passOn sends a copy of the message to another server, with its binary parts as they came.
func (h *handling) passOn(server identity.URI, header sipmsg.Header, info *mcpttinfo.Info) *procedure.Request {
	next := engine.ToServer(h.message.Source(), sipmsg.MESSAGE, server)
	next.Header, next.Info, next.Other = header, info, h.message.parts
	h.Send(next)
	return next
}

// toClients sends one to each client of a user who is bound, and returns them.
func (u *participation) toClients(info *mcpttinfo.Info) []*procedure.Request {
	first := engine.MessageTo(u.message.Source(), u.facts.User)
	first.Header, first.Info, first.Other = u.policy.header(u.message.aboutFile(), u.message.header, preferences...), info, u.message.parts
	u.Out.Send = engine.ToEach(first, u.facts.OtherClients, u.facts.Now)
	return u.Out.Send
}

func tidied(info *mcpttinfo.Info) *mcpttinfo.Info {
	mcmsg.TidyIndicators(info)
	return info
}

var nobody optional.Value[identity.URI]
