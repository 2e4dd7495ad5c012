package answermode_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

func FuzzRead(f *testing.F) {
	for _, c := range values {
		f.Add(c.text, "Manual;x, Manual;require")
	}
	for _, text := range brokenValues {
		f.Add("Auto", text)
	}
	f.Fuzz(func(t *testing.T, a, b string) {
		literal := value(manual, b)
		back, err := answermode.Read(header("Answer-Mode: " + literal.String()))
		require.NoError(t, err)
		require.Equal(t, literal.String(), back.Answer.String(), "no parameter adds a value")
		require.Equal(t, literal.Required(), back.Answer.Required())

		r, err := answermode.Read(header("Answer-Mode: "+a, "Priv-Answer-Mode: "+b))
		if err != nil {
			require.ErrorIs(t, err, mcx.ErrMalformed)
			require.Zero(t, r)
			return
		}
		var written sipmsg.Header
		r.AddTo(&written)
		for _, field := range written {
			require.False(t, sipsyntax.HasControl(field.Value))
		}
		again, err := answermode.Read(written)
		require.NoError(t, err)
		require.Equal(t, r, again)
	})
}

func FuzzParseSettings(f *testing.F) {
	f.Add([]byte(extended))
	for document := range looseSettings {
		f.Add([]byte(document))
	}
	for document := range brokenSettings {
		f.Add([]byte(document))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := answermode.ParseSettings(data)
		if err != nil {
			require.Nil(t, s)
			return
		}
		written, err := s.Marshal()
		if err != nil {
			require.ErrorIs(t, err, mcx.ErrTooLarge)
			return
		}
		again := parse(t, string(written))
		require.Equal(t, s.Mode(), again.Mode())
		require.Len(t, again.Entities, len(s.Entities))
		rewritten, err := again.Marshal()
		require.NoError(t, err)
		require.Equal(t, string(written), string(rewritten))
	})
}
