package main

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// An entry is one message of a capture, as replay prints it.
type entry struct {
	Start       string           `json:"start"`
	CallID      string           `json:"call_id"`
	Procedure   decide.Procedure `json:"procedure"`
	Time        time.Time        `json:"time,omitzero"`
	Source      netip.AddrPort   `json:"source,omitzero"`
	Destination netip.AddrPort   `json:"destination,omitzero"`
	Verdict     *report          `json:"verdict,omitempty"`
	Observed    *observed        `json:"observed,omitempty"`
	Agrees      *bool            `json:"agrees,omitempty"`
	Repeated    bool             `json:"retransmission,omitempty"`
	Problem     string           `json:"problem,omitempty"`

	isResponse bool
	code       warning.Code // of our verdict
	decoded    string       // for the page, as is the next
	sender     string
	waiting    *waiting // until its final response comes
}

// observed is a request's final response in the capture.
type observed struct {
	Status  sipmsg.Status `json:"status"`
	Warning int           `json:"warning,omitempty"`
}

func (o observed) String() string {
	if o.Warning == 0 {
		return fmt.Sprint(int(o.Status))
	}
	return fmt.Sprint(int(o.Status), "/", o.Warning)
}

// Disagrees reports whether our verdict contradicts the response in the capture.
func (e *entry) Disagrees() bool { return e.Agrees != nil && !*e.Agrees }

// Finding says in a few words what the message is, and what became of it.
func (e *entry) Finding() string {
	var words []string
	add := func(applies bool, text string) {
		if applies {
			words = append(words, text)
		}
	}
	add(!e.isResponse && e.Procedure != unknownProcedure, string(e.Procedure))
	add(e.Repeated, "retransmission")
	add(e.Problem != "", e.Problem)
	if v := e.Verdict; v != nil {
		add(v.Allowed, "we allow")
		add(!v.Allowed, "we refuse with "+observed{v.Status, v.Warning}.String())
	}
	if e.Observed != nil {
		add(true, "answered "+e.Observed.String())
	}
	add(e.Disagrees(), "DISAGREES")
	return strings.Join(words, "; ")
}

// Why returns the reason for a refusal, or "".
func (e *entry) Why() string {
	if e.Verdict == nil || e.Verdict.Allowed {
		return ""
	}
	return failedStep(e.Verdict.Trace)
}

func (e *entry) String() string {
	text := e.Start
	if e.Source.IsValid() && e.Destination.IsValid() {
		text = e.Source.String() + " > " + e.Destination.String() + "  " + text
	}
	if !e.Time.IsZero() {
		text = e.Time.Format("15:04:05.000  ") + text
	}
	for _, more := range []string{e.Finding(), e.Why()} {
		if more != "" {
			text += "\n    " + strings.ReplaceAll(more, "\n", " ")
		}
	}
	return text
}

// startLine leaves out the secrets in the Request-URI, and any headers that it embeds.
func startLine(msg *sipmsg.Message) string { return withoutSecrets(fmt.Sprint(msg)) }
