package mcdata_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/optional"
)

// pinned reads a fixture, which every later release must read too. Each pair of strings is a
// piece of the fixture, and a damaged form of it that must be refused.
func pinned[T any](t *testing.T, name string, format int, damages ...[2]string) (value T) {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", fmt.Sprintf("%s.v%d.json", name, format)))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, &value))
	written, err := json.Marshal(value)
	require.NoError(t, err)
	version := fmt.Sprintf(`"version": %d,`, format)
	assert.JSONEq(t, strings.Replace(string(data), version, `"version": 2,`, 1), string(written))
	stored(t, *new(T)) // the zero value reads back too

	for _, damage := range append(damages,
		[2]string{version, ""}, [2]string{version, `"version": 3,`}, [2]string{version, version + version},
		[2]string{version, version + `"extra": 1,`}, [2]string{"01010101-", "1-"}, [2]string{`"source": true`, `"source": 1`},
	) {
		kept := value
		assert.ErrorIs(t, json.Unmarshal([]byte(strings.Replace(string(data), damage[0], damage[1], 1)), &kept), mcx.ErrMalformed, damage)
		assert.Equal(t, value, kept)
	}
	return value
}

// timers has the timer that runs for each format's fixture. One of version 1 named no start.
var timers = map[int]mcdata.Timer{1: {}, 2: {Started: start}}

func TestAStoredRecord(t *testing.T) {
	const rejected = `"rejected": [`
	for format, timer := range timers {
		s := newSystem(t)
		s.protected = true
		record := pinned[mcdata.Record](t, "record", format,
			[2]string{string(ann), ""},
			[2]string{`"file": true,`, ""},
			[2]string{rejected, rejected + `"sip:cat@mc.example",`},
			[2]string{rejected, rejected + `"sip:eve@mc.example",`},
		)
		got := s.deliver(s.at(centre).FileExpired(record, timer, expiry))
		assert.Equal(t, optional.Of[uint8](7), s.read(got[cat], cat).Signalling().Application)
	}
}

func TestAStoredHeldMessage(t *testing.T) {
	for format, timer := range timers {
		s := newSystem(t)
		s.protected = true
		held := pinned[mcdata.Held](t, "held", format,
			[2]string{string(bob), ""},
			[2]string{`"tries": 1`, `"tries": -1`},
			[2]string{`"message": "TUVT`, `"message": "AAAA`},
		)
		assert.Equal(t, ann, held.Sender())
		assert.Equal(t, "hello", s.read(s.carry(s.at(far).Redeliver(held, timer, redelivery).Send[0], bob), bob).Text())
		assert.Empty(t, s.at(far).Redeliver(mcdata.Held{}, timer, redelivery).Send)
	}
}
