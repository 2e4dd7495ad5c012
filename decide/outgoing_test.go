package decide_test

import (
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
)

// Encoding reuses its scratch space, which no message may keep and no part may overrun.
func TestEncodedMessagesShareNothing(t *testing.T) {
	for _, size := range []int{1, 3000, 7900, 20_000} {
		for name, bodies := range map[string]func(text string) procedure.Bodies{
			"SDP alone": func(text string) procedure.Bodies { return procedure.Bodies{SDP: "s=" + text} },
			"info alone": func(text string) procedure.Bodies {
				return procedure.Bodies{Info: &mcpttinfo.Info{Org: optional.Of(text)}}
			},
			"three parts": func(text string) procedure.Bodies {
				return procedure.Bodies{SDP: "s=" + text, Info: &mcpttinfo.Info{Org: optional.Of(text)}, Targets: users(2)}
			},
		} {
			encode := func(letter string) *sipmsg.Message {
				r := decide.Request{Method: sipmsg.INVITE, URI: psi, Bodies: bodies(strings.Repeat(letter, size))}
				return must(r.Encode(nil))
			}
			first, want := encode("A"), bodies(strings.Repeat("A", size))
			encode("B")

			parts, err := first.Parts()
			require.NoError(t, err, name)
			assert.Equal(t, want.Info, must(mcpttinfo.Find(parts, mcx.MCPTT)), name)
			if want.SDP != "" {
				assert.Equal(t, want.SDP+"\r\n", string(parts[0].Body), name)
			}
			if want.Targets != nil {
				assert.Equal(t, want.Targets, must(must(resourcelists.Find(parts)).Targets()).URIs, name)
			}
		}
	}
}

func TestConcurrentEncodingsShareNothing(t *testing.T) {
	var encoders sync.WaitGroup
	for _, user := range users(8) {
		encoders.Go(func() {
			call := read(typicalInvite(), nil)
			call.Info.CallingUser, call.Targets[0] = optional.Of(user), user
			sent := make([]*sipmsg.Message, 50)
			for i := range sent {
				sent[i] = must(call.Encode(psi, annHop))
			}
			for _, msg := range sent {
				if got, err := decide.ReadCall(msg, annHop); assert.NoError(t, err) {
					assert.Equal(t, user, must(got.Info.CallingUser.Get()))
					assert.Equal(t, call.Targets, got.Targets)
				}
			}
		})
	}
	encoders.Wait()
}

func TestEncodeReplacesWhatDescribedAnotherBody(t *testing.T) {
	r := decide.Request{Method: sipmsg.MESSAGE, URI: psi, Bodies: procedure.Bodies{SDP: "v=0"}, Header: sipmsg.Header{
		{Name: "C", Value: "text/plain"}, {Name: "Subject", Value: "kept"}, {Name: "content-encoding", Value: "gzip"}, {Name: "l", Value: "9"},
	}}
	want := sipmsg.Header{{Name: "Subject", Value: "kept"}, {Name: "Content-Type", Value: "application/sdp"}}
	assert.Equal(t, want, must(r.Encode(nil)).Header)
}
