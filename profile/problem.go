package profile

import "fmt"

// A Problem is an element that did not keep a profile from opening, but that its
// author should correct. It never quotes a value.
type Problem struct {
	Element string // as the document spells it
	Line    int
	Text    string // what is wrong, and how it was read
}

// String returns the problem as one line: "line 4: <status> is read as <Status>".
func (p Problem) String() string { return fmt.Sprintf("line %d: <%s> %s", p.Line, p.Element, p.Text) }

// maxProblems bounds what a broken document adds to every trace.
const maxProblems = 20
