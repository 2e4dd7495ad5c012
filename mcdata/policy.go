package mcdata

import (
	"cmp"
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

	// MaxRecords is how many of one sender's messages may be on [Record]. One more that
	// needs a record gets 486, unless it is a granted emergency. Zero means 10,000.
	MaxRecords int
}

// PassBack returns a participating function's reply to a message that has gone on, which is
// the next hop's final response as it is. Read that with [procedure.ReadResponse]. If none
// comes, pass a literal 408.
func (p Policy) PassBack(response *procedure.Response, to procedure.Recipient) procedure.Outcome {
	out := engine.PassBack(p.Policy, response, to)
	if out.Response != nil && out.Verdict.Allowed {
		out.Verdict.Status, out.Response.Status = response.Status, response.Status
	}
	return out
}

// A handling is one decision on a Message.
type handling struct {
	engine.Run
	policy  Policy
	message *Message
	file    File
	refusal *procedure.Response // if it has a body

	stripped bool // content has been removed from a notification
}

func (p Policy) handle(m *Message, file File) handling {
	return handling{Run: engine.New(p.Policy), policy: p, message: m, file: file}
}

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

// finish refuses a message whose sequel could not be sent. One stands for a whole fan-out.
func (h *handling) finish() procedure.Outcome {
	if h.Allowed && h.message.reception.Large && len(h.Out.Send) > 0 {
		if err := h.Out.Send[0].Check(); err != nil {
			h.RefuseError(err)
		}
	}
	if !h.Allowed {
		return procedure.Outcome{Verdict: h.Verdict(), Response: h.refusal}
	}
	if h.stripped {
		h.Record(engine.Unnumbered, engine.Skipped("content is left out: a notification carries none"))
	}
	h.Note(h.message.reception.LeftOut)
	return h.Outcome()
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

// passOn returns the copy of the message for the next hop, with its binary parts as they came.
func (h *handling) passOn(uri identity.URI, to procedure.Recipient, header sipmsg.Header, info *mcpttinfo.Info) *procedure.Request {
	next := h.message.Source().NewRequest(sipmsg.MESSAGE, uri, to)
	next.Header, next.Info, next.Other = header, info, h.message.parts
	h.Send(next)
	return next
}

// toClients passes the message on to each of a user's clients, and returns the first copy.
func (h *handling) toClients(facts TerminatingFacts, info *mcpttinfo.Info) (first *procedure.Request) {
	header := h.policy.header(h.message.aboutFile(), h.message.header, preferences...)
	for _, client := range append([]procedure.Binding{facts.Recipient}, facts.OtherClients...) {
		if client.ValidAt(facts.Now) && client.ID.Equal(facts.Recipient.ID) {
			first = cmp.Or(first, h.passOn(client.PublicID, procedure.Recipient{ID: client.ID, Client: true}, header, info))
		}
	}
	return first
}

func tidied(info *mcpttinfo.Info) *mcpttinfo.Info {
	mcmsg.TidyIndicators(info)
	return info
}

var nobody optional.Value[identity.URI]
