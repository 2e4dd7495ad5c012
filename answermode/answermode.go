// Package answermode decides whether a called client answers by itself, which
// opens its microphone, or rings.
//
//	request, err := answermode.Read(msg.Header)
//	choice := request.Choose(setting)
//
// [Read] takes the Answer-Mode and Priv-Answer-Mode headers of RFC 5373, and
// [ParseSettings] the setting that a client publishes (RFC 4354). Whether the
// caller may ask for a mode is for packages profile and decide.
package answermode

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

// A Mode is a way to commence a call. The empty Mode is absent, and so is any
// but these two.
type Mode string

// The modes.
const (
	Automatic Mode = "automatic"
	Manual    Mode = "manual"
)

func (m Mode) known() bool { return m == Automatic || m == Manual }

// A Value is that of an Answer-Mode or a Priv-Answer-Mode header. The zero Value
// is absent.
type Value struct {
	Mode   Mode
	Params string // without the first semicolon: "require"
}

// Parse reads one value of either header, in any letter case. A mode other than
// Auto and Manual gives the zero Value, as RFC 5373 2 has it ignored. A broken
// parameter is an error that wraps mcx.ErrMalformed.
func Parse(value string) (Value, error) {
	word, params, _ := strings.Cut(value, ";")
	var v Value
	word = sipsyntax.Trim(word)
	switch {
	case sipsyntax.EqualFold(word, "Auto"):
		v.Mode = Automatic
	case sipsyntax.EqualFold(word, "Manual"):
		v.Mode = Manual
	default:
		return Value{}, nil
	}
	if params == "" {
		return v, nil
	}
	if !sipsyntax.ValidParams(params) {
		return Value{}, fault.Malformed("an answer mode has a broken parameter")
	}
	v.Params = tidy(params)
	return v, nil
}

// tidy drops empty parameters, and the white space around the others.
func tidy(params string) string {
	if !strings.Contains(params, ";") {
		return sipsyntax.Trim(params)
	}
	return strings.Join(slices.Collect(sipsyntax.Split(params, ';')), ";")
}

// params returns the parameters that count and are written.
func (v Value) params() string {
	if v.Params == "" || !v.Mode.known() || !sipsyntax.ValidParams(v.Params) {
		return ""
	}
	return tidy(v.Params)
}

// Required reports whether the value is present and has the parameter "require":
// the caller would rather be refused than answered in the other mode.
func (v Value) Required() bool {
	_, count := sipsyntax.Param(v.params(), "require")
	return count > 0
}

// String returns the value as a header has it, or "" if it is absent. It leaves
// out Params that are no parameters.
func (v Value) String() string {
	word := "Manual"
	switch {
	case !v.Mode.known():
		return ""
	case v.Mode == Automatic:
		word = "Auto"
	}
	if params := v.params(); params != "" {
		return word + ";" + params
	}
	return word
}

// A Request is what a caller asks for. The zero Request asks for nothing.
type Request struct {
	Answer Value // Answer-Mode
	Priv   Value // Priv-Answer-Mode, which overrides the callee's setting
}

const (
	answerHeader = "Answer-Mode"
	privHeader   = "Priv-Answer-Mode"
)

// Read returns the request in a message's header, or in the headers of a URI.
// Two values of one header whose modes disagree are malformed. Of two that agree
// it keeps the first with "require", or else the first with parameters.
func Read(header sipmsg.Header) (r Request, err error) {
	if r.Answer, err = read(header, answerHeader); err == nil {
		r.Priv, err = read(header, privHeader)
	}
	if err != nil {
		return Request{}, err
	}
	return r, nil
}

func read(header sipmsg.Header, name string) (found Value, _ error) {
	required := false // of found, whose parameters may be long
	for item := range header.List(name) {
		switch v, err := Parse(item); {
		case err != nil:
			return Value{}, fmt.Errorf("%s: %w", name, err)
		case v.Mode == "":
		case found.Mode != "" && found.Mode != v.Mode:
			return Value{}, fault.Malformed("two %s values that disagree", name)
		case found.Params == "" || !required && v.Required():
			found, required = v, v.Required()
		}
	}
	return found, nil
}

// AddTo adds a field to the header for each value that is present.
func (r Request) AddTo(header *sipmsg.Header) {
	if r.Priv.Mode.known() {
		header.Add(privHeader, r.Priv.String())
	}
	if r.Answer.Mode.known() {
		header.Add(answerHeader, r.Answer.String())
	}
}
