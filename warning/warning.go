// Package warning reads and writes the SIP Warning header, and knows the codes
// that MCPTT and MCData put in its text (TS 24.379 4.4, TS 24.282 4.9).
//
//	warnings, err := warning.Parse(`399 pf.example "104 isfocus not assigned"`)
//	warnings[0].Code(mcx.MCPTT) == warning.IsfocusNotAssigned
//
// [New] makes a warning from a [Code], and [Find] reads the code of a response.
// A code is known by its service and number, never by its text, which changes
// between releases. Unknown codes and other SIP warnings are carried as they are.
package warning

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

// A SIPCode is the warn-code of RFC 3261 20.43, which stands before the agent.
type SIPCode uint16

// Miscellaneous is the SIP code of every MCPTT and MCData warning.
const Miscellaneous SIPCode = 399

// orDefault returns the code as it is written.
func (c SIPCode) orDefault() SIPCode {
	if c < 100 || c > 999 {
		return Miscellaneous
	}
	return c
}

// A Warning is one value of a Warning header. The zero Warning has no code, and
// is written as 399 unknown "".
type Warning struct {
	SIPCode SIPCode // zero is written as Miscellaneous
	Agent   string  // the host that gives the warning
	Text    string  // unquoted, with the three digits of any code
}

// New returns the warning with a code's number and text. A code that the registry
// lacks gets its number only, and the zero Code an empty text. For
// [FunctionNotAllowed] use [NotAllowed], or the reason is [LocalPolicy].
func New(agent string, code Code) Warning {
	switch {
	case code == FunctionNotAllowed:
		return NotAllowed(agent, LocalPolicy)
	case code.Number() == 0:
		return Warning{Miscellaneous, agent, ""}
	case code.Text() == "": // the grammar has the space even so
		return Warning{Miscellaneous, agent, code.String() + " "}
	}
	return Warning{Miscellaneous, agent, code.String()}
}

// A Reason completes the text of [FunctionNotAllowed]. It may be any text.
type Reason string

// The reasons that TS 24.379 names.
const (
	GroupDefinition         Reason = "group definition"
	AccessPolicy            Reason = "access policy"
	LocalPolicy             Reason = "local policy"
	UserRights              Reason = "user authorisation"
	NoPreEstablishedSession Reason = "pre-established session not supported"
)

const notAllowedDueTo = "function not allowed due to "

// NotAllowed returns warning 100, "function not allowed due to" a reason. The
// empty Reason is [LocalPolicy].
func NotAllowed(agent string, reason Reason) Warning {
	if reason == "" {
		reason = LocalPolicy
	}
	return Warning{Miscellaneous, agent, "100 " + notAllowedDueTo + string(reason)}
}

// Code returns the code that the text starts with, as this service means it.
// It is the zero Code for a warning that has none.
func (w Warning) Code(service mcx.Service) Code {
	number, _, ok := cutNumber(w.Text)
	if !ok || w.SIPCode.orDefault() != Miscellaneous {
		return 0
	}
	return Lookup(service, number)
}

// Reason returns the reason of warning 100, and "" for any other. If the text is
// worded otherwise than [NotAllowed] words it, all of it is the reason.
func (w Warning) Reason() Reason {
	if w.Code(mcx.MCPTT) != FunctionNotAllowed {
		return ""
	}
	_, text, _ := cutNumber(w.Text)
	return Reason(strings.TrimPrefix(text, notAllowedDueTo))
}

// cutNumber reads three digits that end s or stand before white space.
func cutNumber(s string) (number int, rest string, ok bool) {
	const digits = 3
	if len(s) < digits || len(s) > digits && s[digits] != ' ' && s[digits] != '\t' {
		return 0, s, false
	}
	n, err := strconv.ParseUint(s[:digits], 10, 16)
	return int(n), s[min(digits+1, len(s)):], err == nil
}

var agentChars = sipsyntax.Alphanumerics("-.!%*_+`'~:[]")

// String returns the warning as a header has it. No field can break out of its
// place: in the text a control character becomes a space and what is not UTF-8
// U+FFFD, an agent that is empty or no host becomes "unknown", and a SIP code
// without three digits becomes 399.
func (w Warning) String() string {
	if !agentChars.Has(w.Agent) {
		w.Agent = "unknown"
	}
	return strconv.Itoa(int(w.SIPCode.orDefault())) + " " + w.Agent + " " + sipsyntax.Quote(validText(w.Text))
}

// validText replaces what is not UTF-8. A reader that trusts a stray lead byte
// would take the backslash or the quote after it for the rest of a character.
func validText(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }

// Parse reads the value of a Warning header, which may list several warnings.
// It also reads a warning that lacks its agent, and puts U+FFFD for text that is
// not UTF-8. The error wraps [mcx.ErrMalformed].
func Parse(value string) ([]Warning, error) {
	var warnings []Warning
	for item := range sipsyntax.Split(value, ',') {
		w, err := parseOne(item)
		if err != nil {
			return nil, fmt.Errorf("warning %d: %w", len(warnings)+1, err)
		}
		warnings = append(warnings, w)
	}
	if warnings == nil {
		return nil, fault.Malformed("an empty Warning header")
	}
	return warnings, nil
}

func parseOne(item string) (Warning, error) {
	number, rest, ok := cutNumber(item)
	if !ok || number < 100 {
		return Warning{}, fault.Malformed("no three-digit SIP code")
	}
	rest = sipsyntax.Trim(rest)
	agent := rest[:agentChars.Span(rest)]
	text, rest, ok := sipsyntax.CutQuoted(sipsyntax.Trim(rest[len(agent):]))
	if !ok || rest != "" || sipsyntax.HasControl(text) {
		return Warning{}, fault.Malformed("the agent is not followed by one quoted text")
	}
	return Warning{SIPCode(number), agent, validText(text)}, nil
}

// Find returns the codes in the Warning headers of a message, in order. It
// passes over warnings that have none, or that cannot be read.
func Find(header sipmsg.Header, service mcx.Service) []Code {
	var codes []Code
	for item := range header.List("Warning") {
		if w, err := parseOne(item); err == nil && w.Code(service) != 0 {
			codes = append(codes, w.Code(service))
		}
	}
	return codes
}
