package location_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/xmlsec"
)

func FuzzParse(f *testing.F) {
	for _, c := range malformed {
		f.Add([]byte(c[0]))
	}
	for _, trigger := range everyTrigger() {
		f.Add([]byte(written(f, &location.Configuration{Scope: location.Update, Triggers: []location.Trigger{trigger}})))
	}
	f.Add([]byte(marshal(f, &location.Document{Service: mcx.MCData, Report: fullReport()}, nil)))
	f.Add([]byte(inPoint(sealed("latitude", "<threebytes>1</threebytes>") + `<longitude v:a="1"><v:x/></longitude>` + sealed("v:y", "z"))))
	f.Add([]byte(inCriteria(`<CellChange a=""><anyExt b=""><v:x TriggerId="1">y<z/></v:x></anyExt></CellChange><EmergencyTriggeringCriteria/>`)))
	f.Add([]byte(inLocation(`<NeighbouringEcgi><v:x/></NeighbouringEcgi><MbmsSaId><SaId TriggerId="t">4</SaId></MbmsSaId><Future/>`)))

	f.Fuzz(func(t *testing.T, data []byte) { requireSound(t, data) })
}

// requireSound checks that input is refused, or else survives every step.
func requireSound(t require.TestingT, data []byte) {
	d, err := location.Parse(data)
	if err != nil {
		require.True(t, errors.Is(err, mcx.ErrMalformed) || errors.Is(err, mcx.ErrTooLarge), err)
		return
	}
	out, err := d.Marshal(nil)
	if errors.Is(err, mcx.ErrTooLarge) { // anyExt adds a level
		return
	}
	require.NoError(t, err)
	again := must(location.Parse(out))
	require.Equal(t, string(out), string(must(again.Marshal(nil))))
	if d.LeftOut() == nil && !d.IsEncrypted() && !strings.Contains(string(out), "http://www.w3.org/2001/") { // those remember their prefixes
		require.Equal(t, d, again)
	}

	if opened, err := d.Decrypt(annHop); err != nil {
		require.ErrorIs(t, err, xmlsec.ErrDecrypt)
	} else if protected, err := opened.Marshal(bobHop); !errors.Is(err, mcx.ErrTooLarge) {
		require.NoError(t, err)
		received := must(must(location.Parse(protected)).Decrypt(bobHop))
		if opened.Report != nil {
			require.Equal(t, opened.Report.Position.String(), received.Report.Position.String())
		}
	}

	if d.Configuration != nil {
		c := d.Configuration.WithTriggerIDs("seed")
		require.Equal(t, c, c.WithTriggerIDs("other"))
		c.Scope = location.Update
		updated, err := c.Apply(c)
		require.NoError(t, err)
		require.Len(t, updated.Triggers, len(c.Triggers))
	}
}
