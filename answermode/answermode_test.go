package answermode_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/sipmsg"
)

const (
	auto   = answermode.Automatic
	manual = answermode.Manual
)

func value(mode answermode.Mode, params string) answermode.Value {
	return answermode.Value{Mode: mode, Params: params}
}

func header(lines ...string) (h sipmsg.Header) {
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ": ")
		h.Add(name, value)
	}
	return h
}

var values = []struct {
	text, written string
	want          answermode.Value
	required      bool
}{
	{"Auto", "Auto", value(auto, ""), false},
	{" mANUAL\t", "Manual", value(manual, ""), false},
	{"AUTO ; Require", "Auto;Require", value(auto, "Require"), true},
	{"Manual;;x=1; require;", "Manual;x=1;require", value(manual, "x=1;require"), true},
	{`Auto;x="a;require, b"`, `Auto;x="a;require, b"`, value(auto, `x="a;require, b"`), false},
	{"Auto;required", "Auto;required", value(auto, "required"), false},
	{text: ""},
	{text: "Automatic"},
	{text: "Auto require"},
	{text: `Later;require;"`},
}

func TestParse(t *testing.T) {
	for _, c := range values {
		got, err := answermode.Parse(c.text)
		require.NoError(t, err, c.text)
		assert.Equal(t, c.want, got)
		assert.Equal(t, c.written, got.String())
		assert.Equal(t, c.required, got.Required(), c.text)
	}
}

var brokenValues = []string{`Auto;x="secret`, "Auto;a secret", "Manual;=secret", "Auto;x=", "Auto;x\r\nTo: secret"}

func TestBrokenParameters(t *testing.T) {
	for _, text := range brokenValues {
		got, err := answermode.Read(header("Answer-Mode: Auto", "Priv-Answer-Mode: "+text))
		require.ErrorIs(t, err, mcx.ErrMalformed, text)
		assert.ErrorContains(t, err, "Priv-Answer-Mode")
		assert.NotContains(t, err.Error(), "secret")
		assert.Zero(t, got)
	}
}

func TestLiteralValueMeansWhatIsWritten(t *testing.T) {
	for v, want := range map[answermode.Value]string{
		{}:                                 "",
		value("", "require"):               "",
		value("later", "require"):          "",
		value(auto, ";require;"):           "Auto;require",
		value(auto, "; ;"):                 "Auto",
		value(manual, "require;x, Auto"):   "Manual",
		value(manual, "require;\r\nTo: x"): "Manual",
	} {
		assert.Equal(t, want, v.String())
		assert.Equal(t, strings.HasSuffix(want, "require"), v.Required(), "%#v", v)
	}
}

func TestRead(t *testing.T) {
	for lines, want := range map[string]answermode.Request{
		"Subject: Auto": {},
		"answer-mode: auto|PRIV-ANSWER-MODE: manual;require":        {Answer: value(auto, ""), Priv: value(manual, "require")},
		"Answer-Mode: Later|Priv-Answer-Mode: ":                     {},
		"Answer-Mode: Later, Manual, Soon":                          {Answer: value(manual, "")},
		"Answer-Mode: Auto|Answer-Mode: auto;x|Answer-Mode: Auto;y": {Answer: value(auto, "x")},
		"Answer-Mode: Manual;x, Manual;require, Manual;y;require":   {Answer: value(manual, "require")},
	} {
		got, err := answermode.Read(header(strings.Split(lines, "|")...))
		assert.NoError(t, err, lines)
		assert.Equal(t, want, got, lines)
	}
}

func TestValuesThatDisagree(t *testing.T) {
	for _, name := range []string{"Answer-Mode", "Priv-Answer-Mode"} {
		for _, h := range []sipmsg.Header{header(name+": Auto", name+": Manual"), header(name + ": Manual, Later, Auto")} {
			got, err := answermode.Read(h)
			assert.ErrorIs(t, err, mcx.ErrMalformed)
			assert.ErrorContains(t, err, "two "+name)
			assert.Zero(t, got)
		}
	}
}

func TestAddTo(t *testing.T) {
	h := header("Subject: x")
	answermode.Request{}.AddTo(&h)
	answermode.Request{Answer: value("later", ""), Priv: value("", "require")}.AddTo(&h)
	answermode.Request{Answer: value(auto, "require"), Priv: value(manual, "")}.AddTo(&h)
	assert.Equal(t, header("Subject: x", "Priv-Answer-Mode: Manual", "Answer-Mode: Auto;require"), h)
}
