package gateway

import (
	"slices"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// Facts are what the host knows at either point of a gateway. With the
// zero facts every system is unknown.
type Facts struct {
	// URI is the gateway's own, which the exit point asserts. If it is empty the
	// exit point removes P-Asserted-Identity, which would show our topology.
	URI identity.URI

	// Partners are the interconnected systems by their host names in any letter case, each with
	// the address that the exit point sends to. For an empty address the Request-URI stays.
	Partners map[string]identity.URI

	// Inbound is the function that the entry point sends to. If it is empty the
	// Request-URI stays.
	Inbound identity.URI

	// System names the other system where the message does not, as in a dialog.
	System string

	// Barred is local policy's reason to refuse the request. Empty is none.
	Barred string
}

// A Passage is the verdict on a message at a gateway. It is no [procedure.Outcome], since a gateway
// stores nothing and builds no request: it forwards a message as it came, also a response or an ACK.
type Passage struct {
	procedure.Verdict

	// Message is what to forward, or nil. It shares its body with the one that came.
	Message *sipmsg.Message

	// System is the partner, in lower case, or "" if the message names none.
	System string
}

// Exit decides a request or a response that leaves our system (TS 24.379
// 6.8.2). It changes P-Asserted-Identity and the Request-URI, and nothing else.
//
// At both points a response, an ACK, a CANCEL and a BYE are never refused. They
// often name no system, and a call must be able to end.
func (p Policy) Exit(msg *sipmsg.Message, facts Facts) Passage {
	return p.transit(&gatewayExit, msg, facts)
}

// Entry decides a request or a response that enters our system (TS 24.379
// 6.8.3). It changes the Request-URI, and nothing else. It believes
// P-Asserted-Identity, so the host must have authenticated the partner.
func (p Policy) Entry(msg *sipmsg.Message, facts Facts) Passage {
	return p.transit(&gatewayEntry, msg, facts)
}

var gatewayExit = engine.Procedure[*transit]{Clause: "TS 24.379 6.8.2", Steps: engine.Table[*transit]{
	{"1", func(t *transit) engine.Finding { return t.identify(t.msg.RequestURI) }},
	{"2", func(t *transit) engine.Finding { return t.admit(warning.RefusedByLocalSystem) }},
	{"3a", (*transit).assertGateway},
	{"3b", func(t *transit) engine.Finding { return t.address(t.partner) }},
}, Gives: engine.AtExit.Gives("", warning.RefusedByLocalSystem)}

var gatewayEntry = engine.Procedure[*transit]{Clause: "TS 24.379 6.8.3", Steps: engine.Table[*transit]{
	{"1", func(t *transit) engine.Finding { return t.identify(t.msg.AssertedIdentities()...) }},
	{"2", func(t *transit) engine.Finding { return t.admit(warning.RefusedByInterconnectedSystem) }},
	{"3a", func(t *transit) engine.Finding { return t.address(t.facts.Inbound) }},
}, Gives: engine.AtEntry.Gives("", warning.RefusedByInterconnectedSystem)}

// A transit is one decision at a gateway.
type transit struct {
	engine.Run
	msg     sipmsg.Message
	facts   Facts
	system  string       // empty unless it is a partner
	partner identity.URI // its address
}

func (p Policy) transit(steps *engine.Procedure[*transit], msg *sipmsg.Message, facts Facts) Passage {
	if msg == nil {
		return Passage{Verdict: p.Refusal(fault.Malformed("there is no message"))}
	}
	t := &transit{Run: engine.New(p.Policy), msg: *msg, facts: facts}
	t.msg.Header = slices.Clone(msg.Header)
	if !steps.Follow(t) {
		return Passage{Verdict: t.Verdict(), System: t.system}
	}
	if err := t.msg.Check(); err != nil {
		return Passage{Verdict: p.Refusal(err), System: t.system}
	}
	return Passage{t.Verdict(), &t.msg, t.system}
}

func (t *transit) identify(uris ...identity.URI) engine.Finding {
	if t.facts.System != "" {
		if t.isPartner(t.facts.System) {
			return engine.Passed("the host names the partner " + fault.Name(t.system))
		}
		return engine.Skipped("the system that the host names is no partner")
	}
	for _, uri := range uris {
		if host := uri.Host(); host != "" && t.isPartner(host) {
			return engine.Passed("the other system is the partner " + fault.Name(host))
		}
	}
	return engine.Skipped("the message names no partner")
}

// isPartner also notes the partner.
func (t *transit) isPartner(host string) bool {
	host = strings.Clone(strings.ToLower(host))
	if address, ok := t.facts.Partners[host]; ok {
		t.system, t.partner = host, address
		return true
	}
	var spelling string // the least, so that the order of a map never shows
	for system, address := range t.facts.Partners {
		if strings.EqualFold(system, host) && (spelling == "" || system < spelling) {
			spelling, t.system, t.partner = system, host, address
		}
	}
	return spelling != ""
}

func (t *transit) admit(code warning.Code) engine.Finding {
	switch method := t.msg.Method; {
	case method == "" || method == sipmsg.ACK || method == sipmsg.CANCEL || method == sipmsg.BYE:
		return engine.Skipped("a response, an ACK, a CANCEL or a BYE is never refused")
	case t.system == "":
		return engine.Forbidden(code).Because("the other system is no partner")
	case t.facts.Barred != "":
		return engine.Forbidden(code).Because("local policy: " + t.facts.Barred)
	}
	return engine.Passed("local policy does not refuse it")
}

func (t *transit) assertGateway() engine.Finding {
	if t.facts.URI == "" {
		t.msg.Header.Delete("P-Asserted-Identity")
		return engine.Done("P-Asserted-Identity is removed: the gateway has no URI")
	}
	t.msg.Header.Set("P-Asserted-Identity", "<"+string(t.facts.URI)+">")
	return engine.Done("P-Asserted-Identity is the gateway's URI")
}

func (t *transit) address(to identity.URI) engine.Finding {
	switch {
	case t.msg.Method == "":
		return engine.Skipped("a response has no Request-URI")
	case t.msg.InDialog():
		return engine.Skipped("a request within a dialog keeps its Request-URI")
	case to == "":
		return engine.Skipped("the host names no target, so the Request-URI stays")
	}
	t.msg.RequestURI = to
	return engine.Done("the Request-URI is the target that the host names")
}
