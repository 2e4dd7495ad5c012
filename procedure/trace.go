package procedure

import (
	"fmt"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
)

// A Trace is the steps that led to a verdict, in the order in which they ran. It
// holds no key and no access token. Its words are for people, and may change.
type Trace []Step

// A Step is one step of a clause.
type Step struct {
	Clause  string       `json:"clause"` // "TS 24.379 11.1.1.3.1.1"
	Number  string       `json:"step"`   // "11c", or "-" for what the clause does not number
	Result  StepResult   `json:"result"`
	Because string       `json:"because"`
	Target  identity.URI `json:"target,omitempty"` // in a step that runs for each target
}

// A StepResult is how a step ended.
type StepResult string

// The results.
const (
	Passed  StepResult = "passed"  // a check held
	Failed  StepResult = "failed"  // a check ended the procedure, or one target's part in it
	Skipped StepResult = "skipped" // the step did not apply
	Done    StepResult = "done"    // the step shaped what is sent
)

// String returns a line for each step, below the name of its clause.
func (t Trace) String() string {
	var lines []string
	for i, s := range t {
		if i == 0 || s.Clause != t[i-1].Clause {
			lines = append(lines, s.Clause)
		}
		digits, result := strings.TrimRight(s.Number, "abcdefghijklmnopqrstuvwxyz"), string(s.Result)
		if s.Result == Failed {
			result = "FAILED"
		}
		lines = append(lines, fmt.Sprintf("%4s%-3s %-8s %s", digits, s.Number[len(digits):], result, s.reason()))
	}
	return strings.Join(lines, "\n")
}

func (s Step) reason() string {
	if s.Target == "" {
		return s.Because
	}
	return fault.Name(string(s.Target)) + ": " + s.Because
}
