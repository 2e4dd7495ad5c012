package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

func newDirectory(tb testing.TB) *directory.Directory {
	tb.Helper()
	folder := tb.TempDir()
	require.NoError(tb, os.WriteFile(filepath.Join(folder, "profile.xml"), []byte(profileWith("")), 0o600))
	require.NoError(tb, os.WriteFile(filepath.Join(folder, "directory.json"), []byte(directoryFile("profile.xml")), 0o600))
	return must(directory.Load(filepath.Join(folder, "directory.json")))
}

// serve goes from a request's bytes to those of the protected INVITE.
func serve(dir *directory.Directory, wire []byte) decide.Verdict {
	msg, err := sipmsg.Parse(wire)
	if err != nil {
		return dir.Policy().Refusal(err)
	}
	caller := dir.Sender(msg, time.Time{})
	call, err := decide.ReadCall(msg, caller.Hop)
	if err != nil {
		return dir.Policy().Refusal(err)
	}
	v := dir.Policy().Originating(call, dir.OriginatingFacts(call, caller, time.Time{}))
	if v.Allowed {
		if msg, err = v.Invite.Encode(dir.PeerHop()); err != nil {
			return dir.Policy().Refusal(err)
		}
		must(msg.Marshal())
	}
	return v.Verdict
}

func TestMessagePastALimit(t *testing.T) {
	dir := newDirectory(t)
	for name, l := range messageLimits {
		v := serve(dir, []byte(l.input()))
		assert.Equal(t, sipmsg.StatusRequestEntityTooLarge, v.Status, name)
		assert.Contains(t, v.String(), l.cause, name)
	}
}

func TestProfilePastALimit(t *testing.T) {
	for name, l := range profileLimits {
		_, err := profile.Parse([]byte(l.input()))
		assert.ErrorIs(t, err, mcx.ErrTooLarge, name)
		assert.ErrorContains(t, err, l.cause, name)
	}
}

// growth returns how many times as much memory it takes to read ten times the input.
// Each result goes to check, whose own memory does not count.
func growth[T string | []byte, R any](s shape, read func(T) R, check func(R)) float64 {
	allocated := func(n int) float64 {
		var before, after runtime.MemStats
		input := T(s.message(n))
		runtime.GC()
		runtime.GC() // the second one empties the pools
		runtime.ReadMemStats(&before)
		result := read(input)
		runtime.ReadMemStats(&after)
		check(result)
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	return allocated(10*s.n) / allocated(s.n)
}

// atBothSizes times the reading of a shape, and of ten times as much.
func atBothSizes[T string | []byte](b *testing.B, name string, s shape, read func(T) error) {
	b.Helper()
	for _, factor := range []int{1, 10} {
		input := T(s.message(factor * s.n))
		b.Run(fmt.Sprint(name, "/x=", factor), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := read(input); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func TestMemoryGrowsWithTheInput(t *testing.T) {
	dir := newDirectory(t)
	for name, s := range shapes {
		assert.LessOrEqual(t, growth(s, func(wire []byte) decide.Verdict { return serve(dir, wire) }, func(v decide.Verdict) {
			require.True(t, v.Allowed, "%s: %v", name, v)
			require.NotContains(t, v.String(), "location report is left out")
		}), 15.0, name)
	}
}

func BenchmarkShape(b *testing.B) {
	dir := newDirectory(b)
	for _, name := range slices.Sorted(maps.Keys(shapes)) {
		atBothSizes(b, name, shapes[name], func(wire []byte) error {
			if v := serve(dir, wire); !v.Allowed {
				return fmt.Errorf("refused: %v", v)
			}
			return nil
		})
	}
}

func parseDocument(text string) (err error) {
	if strings.HasPrefix(text, "<group") {
		_, err = group.Parse([]byte(text))
	} else {
		_, err = pidf.Parse([]byte(text))
	}
	return err
}

func TestMemoryGrowsWithTheDocument(t *testing.T) {
	for name, s := range documents {
		assert.LessOrEqual(t, growth(s, parseDocument, func(err error) { require.NoError(t, err, name) }), 15.0, name)
	}
	for name, l := range documentLimits {
		err := parseDocument(l.input())
		assert.ErrorIs(t, err, mcx.ErrTooLarge, name)
		assert.ErrorContains(t, err, l.cause, name)
	}
}

func BenchmarkDocument(b *testing.B) {
	for _, name := range slices.Sorted(maps.Keys(documents)) {
		atBothSizes(b, name, documents[name], parseDocument)
	}
}
