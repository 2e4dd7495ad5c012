package main

import (
	"bytes"
	_ "embed"
	"html/template"
	"slices"
	"strings"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/files"
)

//go:embed replay_page.html
var pageTemplate string

// mostOnPage is about what a browser still shows quickly.
const mostOnPage = 10_000

// A page is the ladder diagrams of a capture.
type page struct {
	calls   []*ladder
	byID    map[string]*ladder
	entries int
}

// A ladder is the messages with one Call-ID, between its parties.
type ladder struct {
	Parties   []string
	Rungs     []rung
	Disagrees bool
	Refused   bool
}

// A rung is an arrow between two parties, which count from 1.
type rung struct {
	*entry
	From, To int
}

// add reports whether the page has room for more.
func (p *page) add(e *entry) bool {
	if p.byID == nil {
		p.byID = map[string]*ladder{}
	}
	l := p.byID[e.CallID]
	if l == nil {
		l = new(ladder)
		p.byID[e.CallID], p.calls = l, append(p.calls, l)
	}
	from, to := "sender", "recipient" // a log may have no addresses
	switch {
	case e.Source.IsValid() && e.Destination.IsValid():
		from, to = e.Source.String(), e.Destination.String()
	case e.isResponse:
		from, to = to, from
	}
	l.Rungs = append(l.Rungs, rung{e, l.party(from), l.party(to)})
	l.Disagrees, l.Refused = l.Disagrees || e.Disagrees(), l.Refused || e.Verdict != nil && !e.Verdict.Allowed
	p.entries++
	return p.entries < mostOnPage
}

func (l *ladder) party(name string) int {
	if !slices.Contains(l.Parties, name) {
		l.Parties = append(l.Parties, name)
	}
	return slices.Index(l.Parties, name) + 1
}

// First returns the message that the ladder starts with.
func (l *ladder) First() rung { return l.Rungs[0] }

// Left and Right return the grid lines of the arrow's ends. Each party has two columns, and
// its life line between them.
func (r rung) Left() int  { return 2*min(r.From, r.To) + 1 }
func (r rung) Right() int { return max(r.Left()+1, 2*max(r.From, r.To)+1) }

// Label returns the method, or the status with its phrase.
func (r rung) Label() string {
	method, rest, _ := strings.Cut(r.Start, " ")
	if r.isResponse {
		return rest
	}
	return method
}

// Sender returns the identity that the message asserts, or "".
func (r rung) Sender() string { return r.sender }

// Details returns our trace, and the decoded message.
func (r rung) Details() string {
	if r.Verdict == nil {
		return r.decoded
	}
	v := decide.Verdict{Allowed: r.Verdict.Allowed, Status: r.Verdict.Status, Warning: r.code, Trace: r.Verdict.Trace}
	return printable(v.String()) + "\n\n" + r.decoded
}

func (p *page) write(path, name string, total tally) error {
	rank := func(l *ladder) int { return slices.Index([]bool{l.Disagrees, l.Refused, true}, true) }
	slices.SortStableFunc(p.calls, func(a, b *ladder) int { return rank(a) - rank(b) })
	t, err := template.New("page").Funcs(template.FuncMap{"printable": printable}).Parse(pageTemplate)
	if err != nil {
		return err
	}
	var html bytes.Buffer
	err = t.Execute(&html, struct {
		Name  string
		Total tally
		Shown int
		Calls []*ladder
	}{name, total, p.entries, p.calls})
	if err != nil {
		return err
	}
	return files.WritePrivate(path, html.Bytes()) // it holds what was decrypted
}
