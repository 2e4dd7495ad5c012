package mcxtest

import (
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
)

// ByRefer returns the call as a REFER to a pre-established session. When it is built,
// the SDP, the info body and the answer modes go into the URI of each target. Clear
// the SDP for a call that takes the session's.
func (d Draft) ByRefer(session identity.URI) Draft {
	d.referred = true
	return d.as(sipmsg.REFER).To(session).Without("Supported")
}

// Leave returns the REFER with which the radio leaves a call, and keeps its pre-established
// session. Both are named by their session identities.
func (r Radio) Leave(session, call identity.URI) Draft {
	return r.Request(sipmsg.REFER).To(session).With("Refer-To", bracket(call+";method=BYE")).
		With("Refer-Sub", "false").With("Supported", "norefersub")
}

var answerModes = []string{"Answer-Mode", "Priv-Answer-Mode"}

func (d Draft) encodeRefer() (*sipmsg.Message, error) {
	embedded, uris := refer.Target{Info: d.Info, SDP: d.SDP}, d.Targets
	if len(uris) == 0 && d.Info != nil { // a group is named by the entry, not in the info body
		group, _ := d.Info.RequestURI.Or("")
		uris = []identity.URI{group}
		embedded.Info = d.WithInfo(func(i *mcpttinfo.Info) { i.RequestURI = optional.Value[identity.URI]{} }).Info
	}
	for _, f := range d.Header {
		if slices.ContainsFunc(answerModes, f.Is) {
			embedded.Header = append(embedded.Header, f)
		}
	}
	parts, err := d.WithSDP("").WithoutInfo().WithTargets().parts()
	if err != nil {
		return nil, err
	}
	request := refer.Request{Subscription: refer.Declined, Parts: parts}
	for _, embedded.URI = range uris {
		request.Targets = append(request.Targets, embedded)
	}
	msg, err := request.Encode(d.URI, d.Hop)
	if err != nil {
		return nil, err
	}
	msg.Header = slices.Concat(d.Without(answerModes...).Header, msg.Header)
	return msg, msg.Check()
}
