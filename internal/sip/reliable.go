package sip

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx/sipmsg"
)

// Reliable provisional responses (RFC 3262).

func (in *Incoming) mustBeReliable(provisional *sipmsg.Message) bool {
	return provisional.Status != sipmsg.StatusTrying && in.HasDialog() && (provisional.Header.Has("Require", "100rel") || in.Message.Header.Has("Require", "100rel"))
}

// sendReliably repeats a provisional response until its PRACK comes. Only one may be under way, so
// the latest of those that follow waits.
func (in *Incoming) sendReliably(provisional *sipmsg.Message) {
	if in.AwaitPrack {
		in.Next = Wire{provisional}
		return
	}
	a, msg := in.Usage.agent, *provisional
	in.RSeq++
	in.AwaitPrack, in.Last, in.Answered = true, Wire{&msg}, in.Answered || SDPIn(&msg) != ""
	msg.Header = slices.Clone(msg.Header)
	if !msg.Header.Has("Require", "100rel") {
		msg.Header.Add("Require", "100rel")
	}
	rseq := strconv.FormatUint(uint64(in.RSeq), 10)
	msg.Header.Set("RSeq", rseq)
	in.Usage.RAck = rseq + " " + formatSequence(sequenceOf(in.Message.Message))
	in.transmit()
	in.Again, in.Limit = a.repeat(), a.Now.Add(TransactionLimit)
}

// prack takes a PRACK, which may come after the final response.
func (u *Usage) prack(in *Incoming) {
	if u.RAck == "" || strings.Join(strings.Fields(in.Message.Header.Get("RAck")), " ") != u.RAck {
		in.Reply(sipmsg.StatusCallDoesNotExist)
		return
	}
	u.RAck = ""
	in.Reply(sipmsg.StatusOK)
	if invited := u.Waiting(sipmsg.INVITE); invited != nil && invited.AwaitPrack {
		invited.pracked(Pracked)
	}
}

func (in *Incoming) pracked(what Happening) {
	next := in.Next.Message
	in.AwaitPrack, in.Next, in.Again = false, Wire{}, repetition{}
	in.wait()
	if next != nil {
		in.sendReliably(next)
	}
	in.Usage.report(what)
}

type forkRSeq struct {
	Tag  []byte `json:"tag"`
	RSeq uint64 `json:"rseq"`
}

// prack acknowledges a reliable provisional response, and reports whether it is new.
func (o *Outgoing) prack(msg *sipmsg.Message) bool {
	rseq, _ := strconv.ParseUint(msg.Header.Get("RSeq"), 10, 32)
	tag := o.usage.RemoteTag
	if rseq == 0 || tag == "" {
		return true
	}
	isFork := func(last forkRSeq) bool { return string(last.Tag) == tag }
	if i := slices.IndexFunc(o.RSeqs, isFork); i >= 0 && rseq <= o.RSeqs[i].RSeq {
		return false
	}
	recent := slices.Clone(o.RSeqs[max(0, len(o.RSeqs)-crowd):])
	o.RSeqs = append(slices.DeleteFunc(recent, isFork), forkRSeq{[]byte(tag), rseq})
	o.Answered = o.Answered || SDPIn(msg) != ""
	o.usage.takeAnswer(msg)
	o.usage.Send(Plain(sipmsg.PRACK, sipmsg.Field{Name: "RAck", Value: strconv.FormatUint(rseq, 10) + " " + o.Sent.Message.Header.Get("CSeq")}))
	return true
}
