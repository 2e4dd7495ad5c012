//go:build keyed

package registration_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

func fixture[T any](t *testing.T, name string, version int) (value T, data []byte) {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", fmt.Sprintf("%s.v%d.json", name, version)))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, &value))
	return value, data
}

// pinned reads a fixture, which every later release must read too. Each pair of strings is a
// piece of the fixture, and a damaged form of it that must be refused.
func pinned[T any](t *testing.T, name string, number int, damages ...[2]string) (value T) {
	t.Helper()
	value, data := fixture[T](t, name, number)
	assert.JSONEq(t, string(data), toJSON(t, value))
	assert.Zero(t, stored(t, *new(T)))

	version := fmt.Sprintf(`"version": %d,`, number)
	for _, damage := range append(damages,
		[2]string{version, ""}, [2]string{version, fmt.Sprintf(`"version": %d,`, number+1)}, [2]string{version, version + version},
		[2]string{version, version + `"extra": 1,`}, [2]string{`"MCPTT"`, `"MCVideo"`},
	) {
		kept := value
		assert.ErrorIs(t, json.Unmarshal([]byte(strings.Replace(string(data), damage[0], damage[1], 1)), &kept), mcx.ErrMalformed, damage)
		assert.Equal(t, value, kept)
	}
	return value
}

func TestAStoredUser(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	s.users[ann] = pinned[registration.User](t, "user", 2,
		[2]string{`"id": "sip:ann@mc.example",`, ""},
		[2]string{"urn:radio:a2", "urn:radio:a1"},
		[2]string{"sip:a2@ims.example", ""},
		[2]string{`"affiliating"`, `"activated"`},
		[2]string{`"activating"`, `"yes"`},
		[2]string{`"t1"`, `""`},
		[2]string{`"d1"`, `""`},
		[2]string{`"aliases", "id"`, `"settings", "id"`},
		[2]string{`"by_call"`, `"bycall"`},
		[2]string{"2030-01-01T13:00:00Z", "soon"},
	)
	assert.Equal(t, start.Add(33*time.Second), s.user(ann).Due())
	assert.Equal(t, 2, s.user(ann).Affiliations(start).Len())
	d := s.device(ann, "a1")
	accepted(t, s.settings(d, with(d.LogOff(), "SIP-If-Match", "t1")))
}

func TestAStoredMembership(t *testing.T) {
	m := pinned[registration.Membership](t, "membership", 2, [2]string{string(fire), ""}, [2]string{`"affiliation"`, `""`})
	assert.Equal(t, []pidf.ClientID{"urn:radio:a1"}, m.Affiliated(start))
	assert.Empty(t, m.Affiliated(start.Add(registration.Forever)))
}

func TestAStoredAlias(t *testing.T) {
	a := pinned[registration.Alias](t, "alias", 2, [2]string{string(chief), ""}, [2]string{string(bob), ""})
	assert.Equal(t, []identity.URI{bob, ann}, a.HeldBy(start))
}

func TestAStoredSession(t *testing.T) {
	s := pinned[registration.Session](t, "session", 1, [2]string{string(ann), ""}, [2]string{"d3", ""}, [2]string{"dj0wDQo=", "!"})
	assert.Equal(t, procedure.Session{SDP: "v=0\r\n", Priority: "mcpttp.3", Owner: ann}, s.ForCall())
}

func TestFormatVersion1OpensWhole(t *testing.T) {
	same := func(data []byte, value any) {
		upgraded := strings.NewReplacer(`"version": 1`, `"version": 2`, `, "correcting": true`, "").Replace(string(data))
		assert.JSONEq(t, upgraded, toJSON(t, value))
	}
	m, data := fixture[registration.Membership](t, "membership", 1)
	same(data, m)
	a, data := fixture[registration.Alias](t, "alias", 1)
	same(data, a)
	u, data := fixture[registration.User](t, "user", 1)
	same(data, u)

	// Its links had no deadlines, and a log-in could last for ever.
	s, _ := protectedServer(t, mcx.MCPTT)
	u.Clients[1].Expires = start.Add(registration.Forever)
	s.users[ann] = u
	assert.True(t, u.Due().Before(start))
	assert.Empty(t, s.wait(0).Send)
	assert.Equal(t, start.Add(24*time.Hour), s.user(ann).Clients[1].Expires)
	s.pass(time.Minute)
	assert.Equal(t, pidf.Affiliated, s.groups(s.device(ann, "a1"))[fire])
}
