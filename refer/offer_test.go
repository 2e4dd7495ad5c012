package refer_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/refer"
)

func TestEarlySessionIsNotTheOffer(t *testing.T) {
	const early = "--b\r\nContent-Type: application/sdp\r\nContent-Disposition: Early-Session;handling=optional\r\n\r\nv=early\r\n"
	for rest, want := range map[string]string{"": "", "--b\r\nContent-Type: application/sdp\r\n\r\nv=offer\r\n": "v=offer"} {
		uri := "sip:bob@mc.example?Content-Type=" + escape("multipart/mixed;boundary=b") + "&body=" + escape(early+rest+"--b--\r\n")
		target := must(refer.ParseTarget(identity.URI(uri)))
		assert.Equal(t, want, target.SDP)
		assert.Len(t, target.Parts, 1)
	}
}
