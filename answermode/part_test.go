package answermode_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/sipmsg"
)

func ExampleFind() {
	settings, err := answermode.Find([]sipmsg.Part{{
		Type: sipmsg.TypePoCSettings,
		Body: []byte(`<poc-settings><entity id="1"><am-settings><answer-mode>manual</answer-mode></am-settings></entity></poc-settings>`),
	}})
	fmt.Println(settings.Mode(), err)
	// Output: manual <nil>
}

func TestFind(t *testing.T) {
	settings, err := answermode.Find([]sipmsg.Part{{Type: sipmsg.TypeSDP}})
	assert.NoError(t, err)
	assert.Nil(t, settings)

	good := sipmsg.Part{Type: sipmsg.TypePoCSettings, Body: []byte("<poc-settings/>")}
	_, err = answermode.Find([]sipmsg.Part{good, good})
	assert.ErrorContains(t, err, "two poc-settings parts")
	_, err = answermode.Find([]sipmsg.Part{{Type: sipmsg.TypePoCSettings}})
	assert.ErrorIs(t, err, mcx.ErrMalformed)
}
