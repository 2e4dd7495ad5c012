package sip

import (
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/sipmsg"
)

// answers are what is left of the transactions that ended in the last 32 seconds.
// A busy agent has many, so each holds only what its request does not.
type answers struct {
	byKey map[transactionKey]*keptAnswer
	order []keptUntil
	shed  *keptAnswer // the one that all calls which are shed have
}

type keptUntil struct {
	key transactionKey
	end time.Duration // since the clock started; a Time would give the collector a pointer to follow
}

type keptAnswer struct {
	status sipmsg.Status
	tag    string
	rest   *sipmsg.Message // the reason, the further headers and the body; nil if there are none
}

var copiedFromRequest = []string{"Via", "Record-Route", "From", "To", "Call-ID", "CSeq"}

func keep(response *sipmsg.Message, tag string) *keptAnswer {
	if response == nil {
		return nil
	}
	rest := sipmsg.Message{Reason: strings.Clone(response.Reason), Body: response.Body}
	for _, f := range response.Header {
		if !slices.ContainsFunc(copiedFromRequest, f.Is) {
			rest.Header.Add(strings.Clone(f.Name), strings.Clone(f.Value))
		}
	}
	kept := &keptAnswer{status: response.Status, tag: tag}
	if rest.Reason != "" || rest.Header != nil || len(rest.Body) > 0 {
		kept.rest = &sipmsg.Message{Reason: rest.Reason, Header: rest.Header, Body: rest.Body}
	}
	return kept
}

func (a *keptAnswer) to(request *sipmsg.Message) *sipmsg.Message {
	response := request.Response(a.status)
	if a.tag != "" {
		setTag(response, request, a.tag)
	}
	if a.rest != nil {
		response.Reason, response.Body = a.rest.Reason, a.rest.Body
		response.Header = append(response.Header, a.rest.Header...)
	}
	return response
}

func (a *Agent) keepAnswer(key transactionKey, answer *keptAnswer) {
	kept := &a.answered
	if kept.byKey == nil {
		kept.byKey = map[transactionKey]*keptAnswer{}
		a.Schedule(TransactionLimit, a.sweepAnswers)
	}
	kept.byKey[key] = answer
	kept.order = append(kept.order, keptUntil{key, a.Now.Sub(a.Started) + TransactionLimit})
}

func (a *Agent) sweepAnswers() {
	kept, now := &a.answered, a.Now.Sub(a.Started)
	for len(kept.order) > 0 && kept.order[0].end <= now {
		delete(kept.byKey, kept.order[0].key)
		kept.order = kept.order[1:]
	}
	if len(kept.order) == 0 {
		*kept = answers{}
		return
	}
	a.Schedule(max(kept.order[0].end-now, T1), a.sweepAnswers)
}
