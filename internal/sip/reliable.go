package sip

import (
	"strconv"
	"strings"

	"github.com/mcx/mcx/sipmsg"
)

// Reliable provisional responses (RFC 3262).

func (in *Incoming) mustBeReliable(provisional *sipmsg.Message) bool {
	return provisional.Status != sipmsg.StatusTrying && in.Usage != nil &&
		(provisional.Header.Has("Require", "100rel") || in.Message.Header.Has("Require", "100rel") && !in.agent.config.StandIn)
}

// sendReliably repeats a provisional response until its PRACK comes. Only one may be under way, so
// the latest of those that follow waits.
func (in *Incoming) sendReliably(msg *sipmsg.Message) {
	if in.awaitPrack {
		in.next = msg
		return
	}
	in.rseq++
	in.awaitPrack, in.last, in.answered = true, msg, in.answered || hasSDP(msg)
	if !msg.Header.Has("Require", "100rel") {
		msg.Header.Add("Require", "100rel")
	}
	rseq := strconv.FormatUint(uint64(in.rseq), 10)
	msg.Header.Set("RSeq", rseq)
	in.Usage.rack = rseq + " " + formatSequence(sequenceOf(in.Message))
	in.transmit()
	in.agent.repeat(&in.again, TransactionLimit, in.transmit)
	in.limit.Stop()
	in.limit = in.agent.Schedule(TransactionLimit, func() { in.pracked(false) })
}

// prack takes a PRACK, which may come after the final response.
func (u *Usage) prack(in *Incoming) {
	if u.rack == "" || strings.Join(strings.Fields(in.Message.Header.Get("RAck")), " ") != u.rack {
		in.Reply(sipmsg.StatusCallDoesNotExist)
		return
	}
	u.rack = ""
	in.Reply(sipmsg.StatusOK)
	if u.invited != nil && u.invited.awaitPrack {
		u.invited.pracked(true)
	}
}

func (in *Incoming) pracked(acknowledged bool) {
	next := in.next
	in.awaitPrack, in.next = false, nil
	in.again.Stop()
	in.limit.Stop()
	in.wait()
	if next != nil {
		in.sendReliably(next)
	}
	if owner := in.Usage.Owner; owner != nil {
		owner.Pracked(acknowledged)
	}
}

// prack acknowledges a reliable provisional response, and reports whether it is new.
func (o *Outgoing) prack(msg *sipmsg.Message) bool {
	rseq, _ := strconv.ParseUint(msg.Header.Get("RSeq"), 10, 32)
	if rseq == 0 || o.usage.RemoteTag == "" {
		return true
	}
	if rseq <= o.rseqs[o.usage.RemoteTag] {
		return false
	}
	if o.rseqs == nil {
		o.rseqs = map[string]uint64{}
	}
	o.rseqs[o.usage.RemoteTag], o.answered = rseq, o.answered || hasSDP(msg)
	o.usage.Send(Plain(sipmsg.PRACK, sipmsg.Field{Name: "RAck", Value: strconv.FormatUint(rseq, 10) + " " + o.sent.Message.Header.Get("CSeq")}))
	return true
}
