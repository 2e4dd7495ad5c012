package directory_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/sipmsg"
)

func TestSenderIsFoundWhateverTheNetworkAdds(t *testing.T) {
	dir, err := directory.New(directory.Config{Users: []directory.User{
		{Binding: decide.Binding{ID: "sip:ann@mc", PublicID: "tel:+1"}},
		{Binding: decide.Binding{ID: "sip:bob@mc", PublicID: "tel:+2"}},
		{Binding: decide.Binding{ID: "sip:cat@mc", PublicID: "sip:+2@ims;user=phone"}},
	}})
	require.NoError(t, err)
	for asserted, want := range map[string]identity.URI{
		"<tel:+1;cpc=ordinary>": "sip:ann@mc", "<sip:+1;oli=0@ims;user=phone>": "sip:ann@mc", "<sip:+1@ims>": "",
		"<tel:+2>": "sip:bob@mc", "<sip:+2@ims;user=phone>": "sip:cat@mc", "<tel:+2;cpc=ordinary>": "",
	} {
		msg := &sipmsg.Message{Header: sipmsg.Header{{Name: "P-Asserted-Identity", Value: asserted}}}
		assert.Equal(t, want, dir.Sender(msg, time.Time{}).Binding.ID, asserted)
	}
}
