package resourcelists_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
)

func listPart(id, uri string) sipmsg.Part {
	return sipmsg.Part{Type: sipmsg.TypeResourceLists, ID: id, Body: []byte(inList(`<entry uri="` + uri + `"/>`))}
}

func TestFind(t *testing.T) {
	sdp, latin := sipmsg.Part{Type: sipmsg.TypeSDP}, listPart("", "sip:\xe9@x")
	latin.Params = "charset=ISO-8859-1"
	assert.Equal(t, resourcelists.New("sip:é@x"), must(resourcelists.Find([]sipmsg.Part{sdp, latin})))
	assert.Nil(t, must(resourcelists.Find([]sipmsg.Part{sdp})))
	for _, parts := range [][]sipmsg.Part{{latin, sdp, latin}, {listPart("", "<")}} {
		_, err := resourcelists.Find(parts)
		assert.ErrorIs(t, err, mcx.ErrMalformed)
	}
}

func TestResolve(t *testing.T) {
	parts := []sipmsg.Part{
		listPart("", "none"), listPart("a+1%@x", "first"), listPart("<b@x>", "second"), {Type: sipmsg.TypeSDP, ID: "sdp@x"},
		listPart("twice@x", "a"), listPart("twice@x", "b"), listPart("broken@x", "<"),
	}
	for url, want := range map[string]int{"cid:a+1%25@x": 1, "CID:b%40x": 2, "cid:%3Cb@x%3E": 2, "cid:b@x?Answer-Mode=100%": 2} {
		d, at, err := resourcelists.Resolve(parts, url)
		require.NoError(t, err, url)
		assert.Equal(t, want, at)
		assert.Equal(t, parse(t, string(parts[want].Body)), d)
	}
	for url, want := range map[string]error{
		"cid:": resourcelists.ErrNoTargets, "cid:B@x": resourcelists.ErrNoTargets, "cid:sdp@x": resourcelists.ErrNoTargets,
		"b@x": resourcelists.ErrNoTargets, "sip:%@x": resourcelists.ErrNoTargets,
		"cid:a+1%@x": mcx.ErrMalformed, "cid:twice@x": mcx.ErrMalformed, "cid:broken@x": mcx.ErrMalformed,
	} {
		d, at, err := resourcelists.Resolve(parts, url)
		assert.ErrorIs(t, err, want, url)
		assert.Nil(t, d)
		assert.Equal(t, -1, at)
	}
	_, _, err := resourcelists.Resolve(parts[:1], "cid:a@x")
	assert.ErrorIs(t, err, resourcelists.ErrNoTargets, "the only list is not taken for the one that is meant")
}
