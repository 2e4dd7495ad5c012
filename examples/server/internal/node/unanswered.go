package node

import (
	"maps"
	"time"

	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/sipmsg"
)

// outlived is longer than the host waits for any response.
const outlived = 10 * time.Minute

// unanswered holds requests that have no final response yet. If their connection closes
// they fail at once, and not after a time-out.
type unanswered struct {
	requests map[transaction]sentRequest
	swept    time.Time
}

type transaction struct{ callID, cseq string }

type sentRequest struct {
	memhost.Envelope
	at time.Time
}

func transactionOf(msg *sipmsg.Message) transaction {
	return transaction{msg.Header.Get("Call-ID"), msg.Header.Get("CSeq")}
}

func (u *unanswered) add(now time.Time, e memhost.Envelope) {
	if e.Message.Method == "" || e.Message.Method == sipmsg.ACK {
		return
	}
	if u.requests == nil {
		u.requests = map[transaction]sentRequest{}
	}
	if now.Sub(u.swept) > outlived {
		maps.DeleteFunc(u.requests, func(_ transaction, r sentRequest) bool { return now.Sub(r.at) > outlived })
		u.swept = now
	}
	u.requests[transactionOf(e.Message)] = sentRequest{e, now}
}

func (u *unanswered) remove(response *sipmsg.Message) {
	if response.Method == "" && !response.Status.IsProvisional() {
		delete(u.requests, transactionOf(response))
	}
}
