package phone

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/sipmsg"
)

// The first and the longest wait before a datagram is sent again (RFC 3261 17.1.1.1).
const (
	T1 = 500 * time.Millisecond
	T2 = 4 * time.Second
)

// An Agent is a phone that can wait for the responses to its requests. Any number of
// radios may share one.
type Agent struct {
	*Phone
	IsCore  bool         // it asserts its radios' identities
	Repeats atomic.Int64 // the requests that it had to send again
	waiting sync.Map     // from a transaction to the channel for its final response
	routes  sync.Map     // from a Call-ID to the proxies that stay in its dialog, nearest first
}

// NewAgent opens a free port, and calls handle with each request that arrives.
func NewAgent(network string, handle func(request *sipmsg.Message)) (a *Agent, err error) {
	a = new(Agent)
	a.Phone, err = Listen(network, func(msg *sipmsg.Message) {
		switch {
		case msg.Method != "":
			handle(msg)
		case !msg.Status.IsProvisional():
			if routes := slices.Collect(msg.Header.List("Record-Route")); routes != nil {
				slices.Reverse(routes)
				a.routes.LoadOrStore(msg.Header.Get("Call-ID"), strings.Join(routes, ", "))
			}
			if final, ok := a.waiting.LoadAndDelete(Transaction(msg)); ok {
				final.(chan *sipmsg.Message) <- msg
			}
		}
	})
	return a, err
}

// Transaction returns what a request shares with its repeats and its responses.
func Transaction(msg *sipmsg.Message) string {
	return msg.Header.Get("Call-ID") + " " + msg.Header.Get("CSeq")
}

// encode writes a message as a real radio does. Only a core asserts an identity, and only Via and
// Contact say where the sender is.
func (a *Agent) encode(d mcxtest.Draft) (*sipmsg.Message, error) {
	if id := d.Header.Get("P-Asserted-Identity"); id != "" && !a.IsCore {
		d = d.Without("P-Asserted-Identity").With("P-Preferred-Identity", id)
	}
	if user, rest, ok := strings.Cut(d.Header.Get("Contact"), "@"); ok {
		_, features, _ := strings.Cut(rest, ">")
		d = d.With("Contact", user+"@"+a.Host()+">"+features)
	}
	if _, params, ok := strings.Cut(d.Header.Get("Via"), ";"); ok && d.Method != "" {
		d = d.With("Via", a.sentBy()+";"+params)
	}
	if routes, ok := a.routes.Load(d.Header.Get("Call-ID")); ok && d.Method != "" {
		d = d.With("Route", routes.(string))
	}
	return d.Encode()
}

// Tell sends a message once.
func (a *Agent) Tell(d mcxtest.Draft) error {
	msg, err := a.encode(d)
	if err != nil {
		return err
	}
	return a.Send(msg)
}

// Ask sends a request, by UDP as often as it takes, and returns its final response. It
// acknowledges that of an INVITE.
func (a *Agent) Ask(ctx context.Context, d mcxtest.Draft) (*sipmsg.Message, error) {
	request, err := a.encode(d)
	if err != nil {
		return nil, err
	}
	final := make(chan *sipmsg.Message, 1)
	a.waiting.Store(Transaction(request), final)
	defer a.waiting.Delete(Transaction(request))
	for wait := T1; ; wait = min(2*wait, T2) {
		if err := a.Send(request); err != nil {
			return nil, err
		}
		var again <-chan time.Time
		if a.udp != nil {
			again = time.After(wait)
		}
		select {
		case response := <-final:
			if d.Method == sipmsg.INVITE {
				err = a.Tell(d.Ack(response))
			}
			return response, err
		case <-ctx.Done():
			return nil, fmt.Errorf("the %s has no final response: %w", d.Method, ctx.Err())
		case <-again:
			a.Repeats.Add(1)
		}
	}
}
