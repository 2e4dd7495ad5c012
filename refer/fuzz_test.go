package refer_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// FuzzRead takes its input as a message, and as the URI of a list's entry.
func FuzzRead(f *testing.F) {
	for uri := range targets {
		f.Add(uri)
	}
	for _, hop := range []*xmlsec.Hop{nil, signedHop} {
		for _, direct := range []bool{false, true} {
			r := refer.Request{
				Targets: []refer.Target{emergency("sip:bob@x")}, Direct: direct, Parts: []sipmsg.Part{report},
				Subscription: refer.Declined, Dialog: refer.Dialog{CallID: "c", LocalTag: "1", RemoteTag: "2"},
			}
			f.Add(string(must(must(r.Encode(session, hop)).Marshal())))
		}
	}

	f.Fuzz(func(t *testing.T, text string) {
		requireSound(t, listed(text))
		if msg, err := sipmsg.Parse([]byte(text)); err == nil {
			requireSound(t, msg)
		}
	})
}

// requireSound checks that a message is refused for a documented cause, or else
// reads back the same if it can be built at all: a client may write any URI.
func requireSound(t *testing.T, msg *sipmsg.Message) {
	t.Helper()
	r, err := refer.Read(msg, keyedHop)
	if err != nil {
		kinds := []error{mcx.ErrMalformed, mcx.ErrTooLarge, resourcelists.ErrNoTargets, xmlsec.ErrDecrypt, xmlsec.ErrSignature}
		require.True(t, slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) }), err)
		return
	}
	require.NotEmpty(t, r.Targets[0].Method())
	for _, hop := range []*xmlsec.Hop{xmlsec.Clear(), otherHop} {
		if built, err := r.Encode(session, hop); err == nil {
			requireSame(t, r, read(t, built, hop))
		}
	}
}
