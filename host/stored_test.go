package host

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
)

type fixture struct {
	Key   procedure.Key
	Value json.RawMessage
}

func opensWhole[T any](t *testing.T, shelf *engine.Shelf[T], all map[procedure.Kind]json.RawMessage) {
	t.Helper()
	v, err := shelf.Open(all[shelf.Kind])
	require.NoError(t, err, shelf.Kind)
	again, err := shelf.Marshal(v)
	require.NoError(t, err)
	assert.JSONEq(t, string(all[shelf.Kind]), string(again), shelf.Kind)
	delete(all, shelf.Kind)
}

func TestEachStoredKindHasAFixtureThatOpensWhole(t *testing.T) {
	text, err := os.ReadFile("testdata/kinds.v1.json")
	require.NoError(t, err)
	var fixtures []fixture
	require.NoError(t, json.Unmarshal(text, &fixtures))
	all := map[procedure.Kind]json.RawMessage{}
	for _, f := range fixtures {
		all[f.Key.Kind] = f.Value
	}

	files, err := filepath.Glob("*.go")
	require.NoError(t, err)
	for _, name := range files {
		source, err := os.ReadFile(name)
		require.NoError(t, err)
		for _, kind := range regexp.MustCompile(`"(host\.[a-z-]+)"`).FindAllSubmatch(source, -1) {
			if procedure.Kind(kind[1]) != pulseKind { // which has only a timer
				assert.Contains(t, all, procedure.Kind(kind[1]), name)
			}
		}
	}

	opensWhole(t, anchors, all)
	opensWhole(t, anchorChanges, all)
	opensWhole(t, anchorsOfNode, all)
	opensWhole(t, connections, all)
	opensWhole(t, damagedValues, all)
	opensWhole(t, dialogs, all)
	opensWhole(t, &handedOver, all)
	opensWhole(t, installations, all)
	opensWhole(t, pendingEvents, all)
	opensWhole(t, probes, all)
	opensWhole(t, roster, all)
	opensWhole(t, routes, all)
	opensWhole(t, sources, all)
	opensWhole(t, statedSessions, all)
	opensWhole(t, unsent, all)
	assert.Empty(t, all)
}
