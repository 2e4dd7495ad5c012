package main

import (
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/registration"
)

// logIn is Ann's, at a client that is not logged in yet.
func logIn() string {
	return string(must(must(mcxtest.NewRadio("ann").LogIn(mcx.MCPTT, answermode.Manual).Encode()).Marshal()))
}

// crowdedDirectory has Ann logged in at as many other clients as she may be.
func crowdedDirectory() string {
	others := numbered(`{"client_id": "urn:uuid:#", "public_id": "sip:radio#@ims.example"},`, registration.MaxClients-1)
	return `{"psi": "` + string(mcxtest.Participating) + `", "users": [{"id": "sip:ann@mc.example", "profile": "profile.xml",
		"access_token": "token-of-ann", "public_id": "sip:first@ims.example", "client_id": "urn:uuid:first",
		"other_clients": [` + strings.TrimSuffix(others, ",") + "]}]}"
}
