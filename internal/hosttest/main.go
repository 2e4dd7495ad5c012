package hosttest

import (
	"flag"
	"fmt"
	"os"
	"testing"

	"github.com/mcx/mcx/internal/engine"
)

// Main is the TestMain of a package with step tables. After a whole run, it fails if the tables
// state a warning that no test has made them give.
func Main(m *testing.M, pkg string) {
	status, whole := m.Run(), true
	for _, name := range []string{"test.run", "test.skip", "test.list", "test.fuzz"} {
		whole = whole && flag.Lookup(name).Value.String() == ""
	}
	if never := engine.NeverGiven(pkg); status == 0 && whole && len(never) > 0 {
		fmt.Fprintf(os.Stderr, "FAIL: the tables of %s state warnings that no test gets: %v\n", pkg, never)
		status = 1
	}
	os.Exit(status)
}
