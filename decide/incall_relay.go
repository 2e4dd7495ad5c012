package decide

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
)

// The responses to a call on demand. The clauses differ in their numbers, and in
// what they leave unsaid; each kind of call, and the terminating side, gets all.

func (c *continuation) relay(in *Response, facts ResponseFacts) {
	out := in.Source().NewResponse(in.Status, c.Caller)
	out.Reason = in.Reason
	if in.Info != nil {
		out.Info = c.forServer(in.Info, mcx.MCPTT)
	}
	features := engine.FocusFeatures
	if c.Terminating { // the other server is the focus
		features = engine.MCPTTFeatures
	}
	ours := Contact{cmp.Or(facts.SessionIdentity, c.policy.contact("").URI), features}

	switch {
	case in.Status == sipmsg.StatusTrying:
		c.Record(engine.Unnumbered, engine.Skipped("a 100 is for one hop only"))
	case in.Status == sipmsg.StatusRinging:
		out.Contact, out.Header = ours, engine.AppendNamed(nil, in.Header, engine.PassedOn...)
		c.do(c.number("4", engine.Unnumbered, engine.Unnumbered), Relay{out}, "the 180 goes on, with its Warning and P-Asserted-Identity")
	case in.Status.IsSuccess():
		out.Contact = ours
		c.relaySuccess(in, out)
	case in.Status.IsProvisional() && in.SDP != "":
		c.Record(engine.Unnumbered, engine.Skipped("a provisional response with SDP is not forwarded"))
	case in.Status.IsProvisional():
		out.Contact = ours
		c.relayOther(engine.Unnumbered, in, out)
	default:
		c.relayFailure(in, out)
	}
}

// number picks a step's number by the kind of the call.
func (c *continuation) number(oneToOne, prearranged, chat string) string {
	switch {
	case c.Terminating:
		return engine.Unnumbered
	case c.Kind == mcpttinfo.Prearranged:
		return prearranged
	case c.Kind == mcpttinfo.Chat:
		return chat
	}
	return oneToOne
}

func (c *continuation) relaySuccess(in, out *Response) {
	c.Phase = established
	interval := engine.ReadSessionTimer(in.Header).Within(engine.SessionTimer{Interval: time.Duration(c.SessionTimer) * time.Second}.Within(c.policy.SessionTimer).Interval).Interval
	out.Status, out.Reason, out.SDP = sipmsg.StatusOK, "", in.SDP
	out.Header = engine.AppendNamed(nil, in.Header, engine.PassedOn...)
	out.Header.Add("Require", "timer")
	out.Header.Add("Session-Expires", strconv.Itoa(engine.Seconds(interval))+";refresher=uac")
	out.Header.Add("Supported", "tdialog, norefersub")
	c.do(c.number("6", "6", "5"), Relay{out}, "a 200 goes on, with the answer, the Warning, P-Asserted-Identity and our session identity")
	c.tellEstablished(c.number("7", "7", "6"), in.Status, in.SDP)
	c.do(c.number("8", "8", engine.Unnumbered), StartSessionTimer{interval}, "the session timer starts")
}

// relayFailure also relays one that has SDP, without it: the caller's INVITE must
// get a final response.
func (c *continuation) relayFailure(in, out *Response) {
	if c.Phase = failed; offersChoices(in.Status) {
		out.Contact = in.Contact
	}
	if c.Kind != mcpttinfo.Chat || in.Status != sipmsg.StatusForbidden {
		c.relayOther(engine.Unnumbered, in, out)
		return
	}
	c.relayOther("3", in, out)
	c.tellFailed("4", in.Status)
}

func (c *continuation) relayOther(number string, in, out *Response) {
	out.Header = slices.Clone(in.Header)
	out.Targets, out.list, out.Location = in.Targets, in.list, in.Location
	c.Note(in.leftOut)
	for _, p := range in.Other {
		if slices.Contains(neverRelayedRaw, p.Type) {
			c.Record(engine.Unnumbered, engine.Skipped(fmt.Sprintf("the part %v is left out", p)))
		} else {
			out.Other = append(out.Other, p)
		}
	}
	c.do(number, Relay{out}, "the "+strconv.Itoa(int(in.Status))+" goes on, with its headers and bodies")
}
