package main

import (
	"encoding/json"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/sipmsg"
)

// A report is what decide prints: a verdict, and its messages as wire text.
type report struct {
	verdict      decide.Verdict
	commencement answermode.Mode
	reply        []byte
	provisional  []byte
	send         [][]byte
}

func (r report) print(c console) {
	c.println(r.verdict.String())
	section := func(title string, wire []byte) {
		if wire != nil {
			c.println("\n--- " + title + "\n" + strings.TrimRight(string(wire), "\r\n"))
		}
	}
	section("reply", r.reply)
	section("provisional reply", r.provisional)
	for _, wire := range r.send {
		section("send", wire)
	}
}

func (r report) writeJSON(w io.Writer) error {
	out := struct {
		Allowed      bool            `json:"allowed"`
		Status       sipmsg.Status   `json:"status,omitempty"`
		Warning      int             `json:"warning,omitempty"`
		Reply        string          `json:"reply,omitempty"`
		Provisional  string          `json:"provisional,omitempty"`
		Send         []string        `json:"send,omitempty"`
		SendBase64   [][]byte        `json:"send_base64,omitempty"`
		Commencement answermode.Mode `json:"commencement,omitempty"`
		Trace        decide.Trace    `json:"trace"`
	}{
		Allowed: r.verdict.Allowed, Status: r.verdict.Status, Warning: r.verdict.Warning.Number(), Trace: r.verdict.Trace,
		Reply: string(r.reply), Provisional: string(r.provisional), Commencement: r.commencement,
	}
	if slices.ContainsFunc(r.send, func(wire []byte) bool { return !utf8.Valid(wire) }) {
		out.SendBase64 = r.send
	} else {
		for _, wire := range r.send {
			out.Send = append(out.Send, string(wire))
		}
	}
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(out)
}
