package engine

// A Procedure is a clause: its steps, in the order in which they run. D is the
// state of one decision, a pointer to a struct that embeds a [Run].
type Procedure[D Decision] struct {
	Clause string
	Gives  *Statement // the warnings of its steps, and of any check that follows them; nil for none
	Steps  Table[D]
}

// A Table pairs each step's number with what the step does. Its rows have no named
// type, so that go vet accepts them without keys.
type Table[D any] []struct {
	Number string
	Do     func(D) Finding
}

// Unnumbered is the number of a step that its clause does not have.
const Unnumbered = "-"

// A Decision is anything that embeds a [Run].
type Decision interface {
	enter(clause string, steps int, gives *Statement)
	Record(number string, o Finding) bool
}

// Follow runs the steps until one fails, and reports whether none did. A decision
// may follow several procedures, one after the other.
func (p *Procedure[D]) Follow(decision D) bool {
	decision.enter(p.Clause, len(p.Steps), p.Gives)
	for _, step := range p.Steps {
		if !decision.Record(step.Number, step.Do(decision)) {
			return false
		}
	}
	return true
}
