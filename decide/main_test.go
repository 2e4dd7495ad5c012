package decide_test

import (
	"testing"

	"github.com/mcx/mcx/internal/hosttest"
)

func TestMain(m *testing.M) { hosttest.Main(m, "decide") }
