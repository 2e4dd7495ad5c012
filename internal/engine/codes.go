package engine

import (
	"fmt"
	"path"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/mcx/mcx/warning"
)

// A Function is where a procedure runs. Its text is the role in which a message arrives there.
type Function string

// The functions.
const (
	Anywhere     Function = ""
	AtSender     Function = "client" // the participating function, for a client's message
	AtRecipient  Function = "server" // the same, for another server's
	AtController Function = "controlling"
	AtExit       Function = "gateway-exit"
	AtEntry      Function = "gateway-entry"
)

// A Statement says which warnings a table's own checks give, and for what. `mcx warning` and
// `mcx replay` go by these. In this module's tests a [Run] panics at a warning that is not stated.
type Statement struct {
	At Function
	// Procedures are values of decide.Procedure. With none it is for any request.
	Procedures []string
	Codes      []warning.Code

	earlier *Statement // of the same table
	from    string     // the package's name, in this module's tests
	given   []atomic.Bool
}

var (
	statements []*Statement // written only while packages are initialized

	_ = Anywhere.Gives("", warning.IntegrityCheckFailed, warning.UnableToDecrypt, warning.DataIntegrityCheckFailed, warning.DataUnableToDecrypt)

	// inOwnTests is false in a user's tests, which a gap in a statement of ours must not stop.
	inOwnTests = func() bool {
		info, found := debug.ReadBuildInfo()
		return found && strings.HasPrefix(info.Path, "github.com/mcx/mcx") && strings.HasSuffix(info.Path, ".test")
	}()
)

// Gives states a table's warnings, for procedures whose names are joined by ", ". Call it only to
// initialize a variable of a package.
func (f Function) Gives(procedures string, codes ...warning.Code) *Statement {
	return state(nil, f, procedures, codes)
}

// And states the table's further warnings, for other procedures.
func (s *Statement) And(procedures string, codes ...warning.Code) *Statement {
	return state(s, s.At, procedures, codes)
}

func state(earlier *Statement, at Function, procedures string, codes []warning.Code) *Statement {
	s := &Statement{At: at, Codes: codes, earlier: earlier}
	if procedures != "" {
		s.Procedures = strings.Split(procedures, ", ")
	}
	if inOwnTests {
		_, file, _, _ := runtime.Caller(2)
		s.from, s.given = path.Base(path.Dir(file)), make([]atomic.Bool, len(codes))
	}
	statements = append(statements, s)
	return s
}

// Statements returns those of every package that is linked in. Do not change them.
func Statements() []*Statement { return statements }

// NeverGiven returns the warnings that a package states, and that none of its tables has given in this run of its tests.
func NeverGiven(pkg string) (never []warning.Code) {
	given := map[warning.Code]bool{}
	for _, s := range statements {
		for i, code := range s.Codes {
			if s.from == pkg {
				never, given[code] = append(never, code), given[code] || s.given[i].Load()
			}
		}
	}
	slices.Sort(never)
	return slices.DeleteFunc(slices.Compact(never), func(code warning.Code) bool { return given[code] })
}

func (s *Statement) notes(code warning.Code) bool {
	i := slices.Index(s.Codes, code)
	if i >= 0 {
		s.given[i].Store(true)
	}
	return i >= 0
}

// checkStated holds a warning against the table that the run is in, or has just followed. Outside
// any table, it is enough that some table states it.
func (r *Run) checkStated(code warning.Code) {
	if !inOwnTests || code == 0 {
		return
	}
	stated := false
	for s := r.gives; s != nil; s = s.earlier {
		stated = s.notes(code) || stated
	}
	for _, s := range statements {
		stated = (!r.inTable || s.At == Anywhere) && s.notes(code) || stated
	}
	if !stated {
		panic(fmt.Sprintf("%s gives the %v warning %v, which is missing from its table's Gives", r.Clause, code.Service(), code))
	}
}
