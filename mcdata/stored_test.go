package mcdata_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
)

// pinned reads a released fixture, which every later release must read too. Each pair of strings
// is a piece of the fixture, and a damaged form of it that must be refused.
func pinned[T any](t *testing.T, name string, newest int, damages ...[2]string) (value T) {
	t.Helper()
	const version = `"version": 1,`
	data := string(must(os.ReadFile(filepath.Join("testdata", name+".v1.json"))))
	require.NoError(t, json.Unmarshal([]byte(data), &value))
	assert.JSONEq(t, strings.Replace(data, version, fmt.Sprintf(`"version": %d,`, newest), 1), string(must(json.Marshal(value))))
	require.NoError(t, json.Unmarshal(must(json.Marshal(*new(T))), new(T)), "the zero value reads back too")

	for _, damage := range append(damages,
		[2]string{version, ""}, [2]string{version, `"version": 3,`}, [2]string{version, version + version},
		[2]string{version, version + `"extra": 1,`}, [2]string{"01010101-", "1-"}, [2]string{`"source": true`, `"source": 1`},
	) {
		kept := value
		assert.ErrorIs(t, json.Unmarshal([]byte(strings.Replace(data, damage[0], damage[1], 1)), &kept), mcx.ErrMalformed, damage)
		assert.Equal(t, value, kept)
	}
	return value
}

func TestASentMessageIsRestored(t *testing.T) {
	const rejected = `"rejected": [`
	s := newSystem(t)
	s.protected = true
	message := pinned[mcdata.SentMessage](t, "record", 1,
		[2]string{string(ann), ""},
		[2]string{`"file": true,`, ""},
		[2]string{rejected, rejected + `"sip:cat@mc.example",`},
		[2]string{rejected, rejected + `"sip:eve@mc.example",`},
	)
	restore := func(f procedure.HostFacts) procedure.Outcome { return mcdata.Restore(message, time.Hour, f) }
	s.host.Do(restore)
	got := s.deliver(s.wait(time.Hour))
	require.Len(t, got, 1)
	gone := s.read(got[cat], cat)
	assert.Equal(t, optional.Of[uint8](7), gone.Signalling().Application)

	s.host.Do(restore)
	assert.Equal(t, []string{plan}, notes(s.send(bob, gone.Notification(datamsg.DownloadRejected)), "file", "url"), "cat has rejected it before")
	assert.Empty(t, mcdata.Restore(mcdata.SentMessage{}, 0, procedure.HostFacts{}).Changes)
}

func TestAHeldMessageIsRestored(t *testing.T) {
	s := newSystem(t)
	s.protected = true
	message := pinned[mcdata.HeldMessage](t, "held", 2,
		[2]string{string(bob), ""},
		[2]string{`"tries": 1`, `"tries": -1`},
		[2]string{`"message": "TUVT`, `"message": "AAAA`},
	)
	s.host.Do(func(f procedure.HostFacts) procedure.Outcome { return mcdata.Restore(message, time.Second, f) })
	assert.Equal(t, "hello", s.read(s.carry(s.wait(time.Second).Send[0], bob), bob).Text())
	assert.Empty(t, mcdata.Restore(mcdata.HeldMessage{}, 0, procedure.HostFacts{}).Changes)
}

type row struct {
	Key   procedure.Key   `json:"key"`
	Value json.RawMessage `json:"value"`
}

type snapshot struct {
	Values []row           `json:"values"`
	Timers []procedure.Key `json:"timers"`
	Copy   procedure.Key   `json:"copy"` // of the text's MESSAGE to bob's function
}

// The fixture has every kind of key and value: ann has sent a file to the group, which bob has
// downloaded, and a text to bob, which he could not deliver.
func TestAStoreOfAnEarlierRelease(t *testing.T) {
	var old snapshot
	require.NoError(t, json.Unmarshal(must(os.ReadFile("testdata/store.v1.json")), &old))
	impossible := map[procedure.Kind]string{"mcdata-controlling.recipients": `{"version":1,"recipients":[{}]}`, "mcdata.held": `{"version":2,"user":"sip:bob@mc.example"}`}
	replay := func(damaged procedure.Kind) (s *system, sent int, sound bool) {
		s, sound = newSystem(t), true
		for _, r := range old.Values {
			if r.Key.Kind == damaged {
				r.Value = json.RawMessage(cmp.Or(impossible[damaged], `{"version":1}`))
			}
			s.host.Stored.Apply(procedure.Change{Key: r.Key, Value: r.Value})
		}
		events := []procedure.Event{{Key: old.Copy, Name: procedure.Responded}}
		for _, key := range slices.Backward(old.Timers) {
			events = append(events, procedure.Event{Key: key, Name: procedure.Expired})
		}
		for _, event := range events {
			out := s.event(event)
			sent, sound = sent+len(out.Send), sound && out.Verdict.Allowed
		}
		return s, sent, sound
	}
	s, sent, sound := replay("")
	assert.True(t, sound)
	assert.Equal(t, 3, sent, "the text again, the file's expiry for cat, and the failure for ann")
	s.wait(time.Hour)
	assert.Equal(t, s.count(".delivery"), s.count(""), "only what has a Keep is left")

	for _, r := range old.Values {
		_, _, sound = replay(r.Key.Kind)
		assert.False(t, sound, r.Key.Kind)
	}
}
