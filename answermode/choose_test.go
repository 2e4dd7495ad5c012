package answermode_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/sipmsg"
)

func TestChooseEveryCombination(t *testing.T) {
	const none answermode.Mode = ""
	seen := map[[3]answermode.Mode]bool{}
	for _, c := range []struct {
		priv, answer, setting, want answermode.Mode
		by                          answermode.Source
		forward                     string
		sends183                    bool
	}{
		{none, none, none, manual, answermode.ByDefault, "Answer-Mode: Manual", false},
		{none, none, auto, auto, answermode.BySetting, "Answer-Mode: Auto", true},
		{none, none, manual, manual, answermode.BySetting, "Answer-Mode: Manual", false},
		{none, auto, none, auto, answermode.ByAnswer, "Answer-Mode: Auto", false},
		{none, auto, auto, auto, answermode.ByAnswer, "Answer-Mode: Auto", true},
		{none, auto, manual, auto, answermode.ByAnswer, "Answer-Mode: Auto", false},
		{none, manual, none, manual, answermode.ByAnswer, "Answer-Mode: Manual", false},
		{none, manual, auto, manual, answermode.ByAnswer, "Answer-Mode: Manual", false},
		{none, manual, manual, manual, answermode.ByAnswer, "Answer-Mode: Manual", false},
		{auto, none, none, auto, answermode.ByPriv, "Priv-Answer-Mode: Auto", true},
		{auto, none, auto, auto, answermode.ByPriv, "Priv-Answer-Mode: Auto", true},
		{auto, none, manual, auto, answermode.ByPriv, "Priv-Answer-Mode: Auto", true},
		{auto, auto, none, auto, answermode.ByPriv, "Priv-Answer-Mode: Auto", true},
		{auto, auto, auto, auto, answermode.ByPriv, "Priv-Answer-Mode: Auto", true},
		{auto, auto, manual, auto, answermode.ByPriv, "Priv-Answer-Mode: Auto", true},
		{auto, manual, none, auto, answermode.ByPriv, "Priv-Answer-Mode: Auto", true},
		{auto, manual, auto, auto, answermode.ByPriv, "Priv-Answer-Mode: Auto", true},
		{auto, manual, manual, auto, answermode.ByPriv, "Priv-Answer-Mode: Auto", true},
		{manual, none, none, manual, answermode.ByPriv, "Priv-Answer-Mode: Manual", false},
		{manual, none, auto, manual, answermode.ByPriv, "Priv-Answer-Mode: Manual", false},
		{manual, none, manual, manual, answermode.ByPriv, "Priv-Answer-Mode: Manual", false},
		{manual, auto, none, manual, answermode.ByPriv, "Priv-Answer-Mode: Manual", false},
		{manual, auto, auto, manual, answermode.ByPriv, "Priv-Answer-Mode: Manual", false},
		{manual, auto, manual, manual, answermode.ByPriv, "Priv-Answer-Mode: Manual", false},
		{manual, manual, none, manual, answermode.ByPriv, "Priv-Answer-Mode: Manual", false},
		{manual, manual, auto, manual, answermode.ByPriv, "Priv-Answer-Mode: Manual", false},
		{manual, manual, manual, manual, answermode.ByPriv, "Priv-Answer-Mode: Manual", false},
	} {
		in := [3]answermode.Mode{c.priv, c.answer, c.setting}
		seen[in] = true
		got := answermode.Request{Priv: value(c.priv, ""), Answer: value(c.answer, "")}.Choose(c.setting)
		assert.Equal(t, c.want, got.Mode, "%q", in)
		assert.Equal(t, c.by, got.By, "%q", in)
		assert.Equal(t, c.sends183, got.Unconfirmed, "%q", in)

		var forwarded sipmsg.Header
		got.Forward.AddTo(&forwarded)
		assert.Equal(t, header(c.forward), forwarded, "%q", in)
		for _, clients := range []answermode.Mode{none, auto, manual} {
			assert.Equal(t, c.want, got.Forward.Choose(clients).Mode, "the client chooses as we did")
		}
	}
	assert.Len(t, seen, 27)
}

func TestChooseForwardsParameters(t *testing.T) {
	r := answermode.Request{Priv: value(manual, "require"), Answer: value(auto, "x=1")}
	assert.Equal(t, answermode.Request{Priv: r.Priv}, r.Choose(auto).Forward)
	r.Priv = answermode.Value{}
	assert.Equal(t, r, r.Choose(manual).Forward)
}

func TestUnknownModesOpenNoMicrophone(t *testing.T) {
	got := answermode.Request{Priv: value("Auto", ""), Answer: value("later", "")}.Choose("on")
	assert.Equal(t, answermode.Choice{Mode: manual, By: answermode.ByDefault, Forward: answermode.Request{Answer: value(manual, "")}}, got)
}
