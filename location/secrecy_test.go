package location_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

func TestReportingURIIsEncrypted(t *testing.T) {
	const user identity.URI = "sip:cat@mc.example"
	for _, service := range []mcx.Service{mcx.MCPTT, mcx.MCData} {
		text := marshal(t, &location.Document{Service: service, Report: &location.Report{ReportingURI: optional.Of(user)}}, annHop)
		assert.NotContains(t, text, user)
		assert.Regexp(t, `-reporting-uri>sip:[^<]*@mc1-encryption`, text, "the schema allows only a URI")

		locked := parse(t, text)
		assert.True(t, locked.Report.ReportingURI.IsEncrypted())
		assert.Equal(t, text, marshal(t, locked.Clone(), bobHop))
		_, err := locked.Decrypt(bobHop)
		require.ErrorIs(t, err, xmlsec.ErrDecrypt)

		opened := decrypt(t, locked, annHop)
		assert.Equal(t, user, must(opened.Report.ReportingURI.Get()))
		_, err = opened.Marshal(nil)
		require.ErrorIs(t, err, xmlsec.ErrExposed)
		assert.Contains(t, marshal(t, opened, xmlsec.Clear()), "-reporting-uri>"+user)
	}
}
