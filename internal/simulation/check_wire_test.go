package simulation

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/sipmsg"
)

// Every request has one final response, no secret shows, and nothing is left behind.

// A requestKey is a transaction at the address that its request has reached.
type requestKey struct{ address, transaction string }

type finalResponse struct {
	function *function
	request  packet
	arrived  time.Time

	status sipmsg.Status // zero until it is given
	given  time.Time
}

// expectFinal notes a request that reaches a function.
func (d *day) expectFinal(f *function, p packet) {
	if p.msg.Method == "" || p.msg.Method == sipmsg.ACK {
		return
	}
	key := requestKey{p.to.address, transactionOf(p.msg, p.msg.Method)}
	if d.finals[key] == nil {
		d.finals[key] = &finalResponse{function: f, request: p, arrived: d.now}
	}
}

// checkFinal sees every message that a function sends.
func (d *day) checkFinal(p packet) {
	if p.msg.Method != "" || p.msg.Status.IsProvisional() {
		return
	}
	switch final := d.finals[requestKey{p.from.address, transactionOf(p.msg, methodOf(p.msg))}]; {
	case final == nil:
		d.fail("a response has no request", []string{p.callID()}, "%s sends %v", p.from.name, p.msg)
	case final.status == 0:
		final.status, final.given = p.msg.Status, d.now
	case d.now.Sub(final.given) >= timeout: // RFC 3261 lets a server forget a transaction, and take a late repeat for new
	case !final.function.forgets() && (final.status == sipmsg.StatusNotFound || final.status == sipmsg.StatusCallDoesNotExist): // a stranger's refusal is not stored
	case final.status != p.msg.Status:
		d.fail("a request has two final responses", []string{p.callID()}, "%s sends %v after %v", p.from.name, p.msg.Status, final.status)
	}
}

func (d *day) checkAllAnswered() {
	open := those(slices.Collect(maps.Values(d.finals)), func(f *finalResponse) bool { return f.status == 0 && d.now.Sub(f.arrived) > underWay })
	if len(open) > 0 {
		p := slices.MinFunc(open, func(a, b *finalResponse) int { return a.arrived.Compare(b.arrived) }).request
		d.fail("a request has no final response", []string{p.callID()}, "%s's %v at %s", p.from.name, p.msg, p.to.name)
	}
}

func (d *day) forgetRequestsAt(f *function) {
	maps.DeleteFunc(d.finals, func(_ requestKey, final *finalResponse) bool { return final.function == f })
}

// secrets are how the IDs of users, groups, aliases and clients, and positions, look in clear.
var secrets = []string{"@mc.example", "urn:uuid:", "<threebytes>"}

// alwaysInClear are the elements with an ID that TS 24.379 F.1.3 does not list among those to encrypt.
var alwaysInClear = []string{"<forward", "<uri-entry>"}

// checkSecrets sees every message that a function sends.
func (d *day) checkSecrets(p packet) {
	parties, body := []string{p.callID()}, p.msg.Body
	if bytes.Contains(body, []byte(tokenPrefix)) || slices.ContainsFunc(p.msg.Header, func(f sipmsg.Field) bool { return strings.Contains(f.Value, tokenPrefix) }) {
		d.fail("a token is sent on", parties, "%s sends it in %v", p.from.name, p.msg)
	}
	if !hopBetween(p.from, p.to).Encrypts() {
		return
	}
	for _, secret := range secrets {
		pieces := bytes.Split(body, []byte(secret))
		for _, before := range pieces[:len(pieces)-1] {
			start := string(before[max(bytes.LastIndexByte(before, '<'), 0):])
			if !slices.ContainsFunc(alwaysInClear, func(element string) bool { return strings.HasPrefix(start, element) }) {
				d.fail("a secret is in clear on a hop with a key", parties, "%s sends %s%s in %v", p.from.name, start, secret, p.msg)
			}
		}
	}
}

func (d *day) checkNothingIsLeft() {
	for _, f := range d.functions {
		if held := f.held(); len(held) > 0 {
			d.fail(words("a function holds for ever:", slices.Sorted(maps.Keys(held))), []string{f.name}, "%s holds %v", f.name, held)
		}
	}
}
