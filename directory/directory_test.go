package directory_test

import (
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
)

const ann, bob, cat identity.URI = "sip:ann@mc.example", "sip:bob@mc.example", "sip:cat@mc.example"

var now = time.Date(2029, 1, 1, 0, 0, 0, 0, time.UTC)

// stored is the file that users of this format have, with every key.
func stored(t *testing.T) *directory.Directory {
	t.Helper()
	dir, err := directory.Load("testdata/v1/directory.json")
	require.NoError(t, err)
	return dir
}

func header(name, value string) sipmsg.Header { return sipmsg.Header{{Name: name, Value: value}} }

func TestSender(t *testing.T) {
	dir := stored(t)
	sender := func(name, value string, now time.Time) directory.User {
		return dir.Sender(&sipmsg.Message{Header: header(name, value)}, now)
	}
	for asserted, want := range map[string]identity.URI{
		`"Ann, E7" <SIP:radio1@IMS.example>`:          ann,
		"<sip:nobody@ims.example>, <tel:+1-555-0102>": bob,
		"<sip:ann@mc.example>":                        "",
		"<sip:nobody@ims.example>":                    "",
	} {
		assert.Equal(t, want, sender("P-Asserted-Identity", asserted, now).Binding.ID, asserted)
	}
	for _, name := range []string{"From", "P-Preferred-Identity"} {
		assert.Zero(t, sender(name, "<sip:radio1@ims.example>", now), name)
	}
	later := now.AddDate(1, 0, 0)
	assert.Equal(t, directory.User{Binding: dir.User(ann).Binding}, sender("P-Asserted-Identity", "<sip:radio1@ims.example>", later), "no keys")
	assert.Equal(t, bob, sender("P-Asserted-Identity", "<sip:radio1@ims.example>, <tel:+15550102>", later).Binding.ID)
}

func TestHopTo(t *testing.T) {
	dir := stored(t)
	assert.Same(t, dir.User(ann).Hop, dir.HopTo(decide.Recipient{ID: ann, Client: true}))
	assert.Same(t, dir.PeerHop(), dir.HopTo(decide.Recipient{ID: ann}))
	assert.Nil(t, dir.HopTo(decide.Recipient{ID: bob, Client: true}), "the file has keys, and none for this user")
	assert.Nil(t, dir.HopTo(decide.Recipient{ID: "sip:nobody@mc.example", Client: true}))
}

func TestZeroDirectoryKnowsNobody(t *testing.T) {
	var dir directory.Directory
	assert.Zero(t, dir.Sender(nil, now))
	assert.Equal(t, decide.OriginatingFacts{Now: now, LastLocationAt: now}, dir.OriginatingFacts(new(decide.Call), dir.User(ann), now))
}

func TestNewCopiesItsConfig(t *testing.T) {
	config := directory.Config{Users: []directory.User{{Binding: decide.Binding{ID: ann}}}}
	dir, err := directory.New(config)
	require.NoError(t, err)
	config.Users[0].GroupCalls = 9
	assert.Zero(t, dir.User(ann).GroupCalls)
	assert.Nil(t, dir.HopTo(decide.Recipient{ID: ann, Client: true}), "a forgotten hop is not a clear one")
	assert.Nil(t, dir.HopTo(decide.Recipient{}))
}

func TestGoroutinesShareADirectory(t *testing.T) {
	dir := stored(t)
	call := &decide.Call{Info: &mcpttinfo.Info{SessionType: mcpttinfo.Private}, Targets: []identity.URI{bob}, Refer: new(decide.Refer)}
	call.Info.Emergency, call.Header = optional.Of(true), header("P-Asserted-Identity", "<sip:radio1@ims.example>")
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			msg, err := call.Encode("sip:pf@mc.example", dir.User(ann).Hop)
			assert.NoError(t, err)
			caller := dir.Sender(msg, now)
			read, err := decide.ReadCall(msg, caller.Hop)
			assert.NoError(t, err)
			v := dir.Policy().Originating(read, dir.OriginatingFacts(read, caller, now))
			if assert.True(t, v.Allowed, "%v", v) {
				_, err = v.Invite.Encode(dir.HopTo(v.Invite.Recipient))
				assert.NoError(t, err)
			}
		})
	}
	group.Wait()
}
