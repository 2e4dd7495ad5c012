package registration_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

func TestReadersRefuse(t *testing.T) {
	radio := mcxtest.NewRadio("ann")
	logIn := func(m *sipmsg.Message) error { _, err := registration.ReadLogIn(m, nil); return err }
	presence := func(m *sipmsg.Message) error { _, err := registration.ReadPresence(m, nil); return err }
	session := func(m *sipmsg.Message) error { _, err := registration.ReadSession(m, nil); return err }
	status := func(m *sipmsg.Message) error { _, err := registration.ReadStatus(m, nil); return err }
	settings := radio.ServiceRequest(sipmsg.PUBLISH, mcx.MCPTT).With("Event", "poc-settings")
	publish := settings.With("Event", "presence")
	for name, c := range map[string]struct {
		read  func(*sipmsg.Message) error
		draft mcxtest.Draft
		want  error
	}{
		"Expires is a word":    {logIn, settings.With("Expires", "soon"), mcx.ErrMalformed},
		"two Expires":          {presence, publish.Add("Expires", "0").Add("Expires", "60"), mcx.ErrMalformed},
		"broken settings":      {logIn, settings.WithPart(sipmsg.TypePoCSettings, "<"), mcx.ErrMalformed},
		"a broken inner":       {logIn, radio.Request(sipmsg.REGISTER).WithPart(sipmsg.TypeSIP, secretToken), mcx.ErrMalformed},
		"To is no identity":    {logIn, radio.Request(sipmsg.REGISTER).With("To", "<urn:x:y>"), mcx.ErrMalformed},
		"a broken pidf":        {presence, publish.WithPart(sipmsg.TypePIDF, "<"), mcx.ErrMalformed},
		"a broken filter":      {presence, publish.WithPart(sipmsg.TypeSimpleFilter, "<"), mcx.ErrMalformed},
		"two services":         {presence, publish.WithDocument(sipmsg.TypePIDF, &pidf.Document{Service: mcx.MCData, Entity: ann, PID: "p"}), mcx.ErrMalformed},
		"a broken info":        {session, radio.Request(sipmsg.INVITE).WithPart(sipmsg.TypeMCPTTInfo, "<"), mcx.ErrMalformed},
		"presence is no login": {logIn, publish, procedure.ErrOtherProcedure},
		"login is no presence": {presence, settings, procedure.ErrOtherProcedure},
		"a call":               {session, radio.PrivateCall(bob), procedure.ErrOtherProcedure},
		"an MSRP transfer":     {session, radio.ServiceRequest(sipmsg.INVITE, mcx.MCData), procedure.ErrOtherProcedure},
		"no status":            {status, radio.Request(sipmsg.NOTIFY).With("Event", "reg"), procedure.ErrOtherProcedure},
	} {
		err := c.read(c.draft.Build(t))
		require.ErrorIs(t, err, c.want, name)
		assert.NotContains(t, err.Error(), secretToken, name)
		assert.ErrorIs(t, c.read(nil), mcx.ErrMalformed, name)
	}
}
