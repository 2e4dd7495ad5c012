package decide

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
)

// The responses to a call on demand. The clauses differ in their numbers, and in
// what they leave unsaid; each kind of call, and the terminating side, gets all.

// passedOn are the headers of a 180 or a 200 that go on (TS 24.379 6.3.2.1.5).
var passedOn = []string{"Warning", "P-Asserted-Identity", "P-Answer-State"}

func (c *continuation) relay(in *Response, facts ResponseFacts) {
	out := &Response{Status: in.Status, Reason: in.Reason, Recipient: c.Caller}
	if out.secret = in.secret; in.Info != nil {
		out.Info = forwardable(in.Info, mcx.MCPTT)
	}
	features := focusFeatures
	if c.Terminating { // the other server is the focus
		features = mcpttFeatures
	}
	ours := Contact{cmp.Or(facts.SessionIdentity, c.policy.contact("").URI), features}

	switch {
	case in.Status == sipmsg.StatusTrying:
		c.record(unnumbered, skipped("a 100 is for one hop only"))
	case in.Status == sipmsg.StatusRinging:
		out.Contact, out.Header = ours, appendNamed(nil, in.Header, passedOn)
		c.do(c.number("4", unnumbered, unnumbered), Relay{out}, "the 180 goes on, with its Warning and P-Asserted-Identity")
	case in.Status.IsSuccess():
		out.Contact = ours
		c.relaySuccess(in, out)
	case in.Status.IsProvisional() && in.SDP != "":
		c.record(unnumbered, skipped("a provisional response with SDP is not forwarded"))
	case in.Status.IsProvisional():
		out.Contact = ours
		c.relayOther(unnumbered, in, out)
	default:
		c.relayFailure(in, out)
	}
}

// number picks a step's number by the kind of the call.
func (c *continuation) number(oneToOne, prearranged, chat string) string {
	switch {
	case c.Terminating:
		return unnumbered
	case c.Kind == mcpttinfo.Prearranged:
		return prearranged
	case c.Kind == mcpttinfo.Chat:
		return chat
	}
	return oneToOne
}

func (c *continuation) relaySuccess(in, out *Response) {
	c.Phase = established
	interval := c.policy.sessionTimer(time.Duration(c.SessionTimer)*time.Second, readSessionTimer(in.Header))
	out.Status, out.Reason, out.SDP = sipmsg.StatusOK, "", in.SDP
	out.Header = appendNamed(nil, in.Header, passedOn)
	out.Header.Add("Require", "timer")
	out.Header.Add("Session-Expires", strconv.Itoa(seconds(interval))+";refresher=uac")
	out.Header.Add("Supported", "tdialog, norefersub")
	c.do(c.number("6", "6", "5"), Relay{out}, "a 200 goes on, with the answer, the Warning, P-Asserted-Identity and our session identity")
	c.tellEstablished(c.number("7", "7", "6"), in.Status, in.SDP)
	c.do(c.number("8", "8", unnumbered), StartSessionTimer{interval}, "the session timer starts")
}

// relayFailure also relays one that has SDP, without it: the caller's INVITE must
// get a final response.
func (c *continuation) relayFailure(in, out *Response) {
	if c.Phase = failed; isRedirection(in.Status) {
		out.Contact = in.Contact
	}
	if c.Kind != mcpttinfo.Chat || in.Status != sipmsg.StatusForbidden {
		c.relayOther(unnumbered, in, out)
		return
	}
	c.relayOther("3", in, out)
	c.tellFailed("4", in.Status)
}

// neverRelayedRaw are a further SDP, and the bodies that may hold a token, an
// identity or a position, and have not been read to be protected again.
var neverRelayedRaw = []sipmsg.MediaType{sipmsg.TypeSDP, sipmsg.TypeMCDataInfo, sipmsg.TypeMCPTTLocation, sipmsg.TypeMCDataLocation}

func (c *continuation) relayOther(number string, in, out *Response) {
	out.Header = slices.Clone(in.Header)
	out.Targets, out.list, out.Location = in.Targets, in.list, in.Location
	c.note(in.leftOut)
	for _, p := range in.Other {
		if slices.Contains(neverRelayedRaw, p.Type) {
			c.record(unnumbered, skipped(fmt.Sprintf("the part %v is left out", p)))
		} else {
			out.Other = append(out.Other, p)
		}
	}
	c.do(number, Relay{out}, "the "+strconv.Itoa(int(in.Status))+" goes on, with its headers and bodies")
}
