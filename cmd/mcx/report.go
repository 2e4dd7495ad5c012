package main

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/cmd/mcx/internal/judge"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A report is what decide prints, with its messages as wire text.
type report struct {
	Allowed      bool            `json:"allowed"`
	Status       sipmsg.Status   `json:"status,omitempty"`
	Warning      int             `json:"warning,omitempty"`
	Reply        string          `json:"reply,omitempty"`
	Provisional  string          `json:"provisional,omitempty"`
	Send         []string        `json:"send,omitempty"`
	SendBase64   [][]byte        `json:"send_base64,omitempty"`
	Commencement answermode.Mode `json:"commencement,omitempty"`
	Changes      []change        `json:"changes,omitempty"`
	Trace        procedure.Trace `json:"trace"`
}

func verdictReport(v decide.Verdict) report {
	return report{Allowed: v.Allowed, Status: v.Status, Warning: v.Warning.Number(), Trace: v.Trace}
}

func newReport(j judge.Judgement) (r report, problem error) {
	text := func(msg *sipmsg.Message) string {
		if msg == nil {
			return ""
		}
		wire, err := msg.Marshal()
		problem = cmp.Or(problem, err)
		return string(wire)
	}
	r = verdictReport(j.Verdict)
	r.Reply, r.Provisional, r.Commencement = text(j.Reply), text(j.Provisional), j.Commencement
	for _, sent := range j.Send {
		r.Send = append(r.Send, text(sent.Message))
	}
	for _, c := range j.Changes {
		r.Changes = append(r.Changes, change{c})
	}
	return r, problem
}

// report prints a judgement, and returns errRefused for a refusal.
func (c console) report(j judge.Judgement, asJSON bool) error {
	r, err := newReport(j)
	switch {
	case err != nil:
	case asJSON:
		err = c.printJSON(r.forJSON())
	default:
		r.print(c, j.Verdict)
	}
	if err == nil && !r.Allowed {
		return errRefused
	}
	return err
}

// forJSON puts the requests into base64 if one is not UTF-8, which a JSON string cannot hold.
func (r report) forJSON() report {
	if slices.ContainsFunc(r.Send, func(wire string) bool { return !utf8.ValidString(wire) }) {
		for _, wire := range r.Send {
			r.SendBase64 = append(r.SendBase64, []byte(wire))
		}
		r.Send = nil
	}
	return r
}

func (r report) print(c console, v decide.Verdict) {
	c.println(v.String())
	section := func(title, text string) {
		if text != "" {
			c.println("\n--- " + title + "\n" + strings.TrimRight(text, "\r\n"))
		}
	}
	var changes strings.Builder
	for _, one := range r.Changes {
		changes.WriteString(one.String() + "\n")
	}
	section("changes", changes.String())
	section("reply", r.Reply)
	section("provisional reply", r.Provisional)
	for _, wire := range r.Send {
		section("send", wire)
	}
}

// A change prints as its kind and its attributes.
type change struct{ procedure.Note }

func (c change) String() string {
	text := string(c.Kind)
	for _, a := range c.Attrs {
		text += " " + a.String()
	}
	return text
}

func (c change) MarshalJSON() ([]byte, error) {
	flat := map[string]any{"kind": c.Kind}
	for _, a := range c.Attrs {
		flat[a.Key] = a.Value.Any()
	}
	return json.Marshal(flat)
}
