//go:build keyed

package registration_test

import (
	"crypto/rand"
	"fmt"
	"time"

	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

// A radio has not refreshed its log-in, so the server's timer ends it.
func ExamplePolicy_Expire() {
	policy := registration.Policy{Policy: procedure.Policy{PSI: "sip:pf@mc.example"}}
	user := registration.User{ID: "sip:ann@mc.example", Clients: []registration.Client{
		{ID: "urn:radio:1", PublicID: "sip:ann@ims.example", Expires: time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)},
	}}
	fmt.Println("due at", user.Due().Format(time.TimeOnly))

	for _, change := range policy.Expire(registration.Facts{Now: user.Due(), User: user, Seed: rand.Text()}).Old {
		if c, ok := change.(registration.UserChange); ok && c.User.IsZero() {
			fmt.Println("delete", c.User.ID)
		}
	}
	// Output:
	// due at 12:00:00
	// delete sip:ann@mc.example
}

// One of ann's two radios is lost, and an administrator logs it off.
func ExamplePolicy_LogOff() {
	policy := registration.Policy{Policy: procedure.Policy{PSI: "sip:pf@mc.example"}}
	user := registration.User{ID: "sip:ann@mc.example", Clients: []registration.Client{
		{ID: "urn:radio:1", PublicID: "sip:handheld@ims.example"},
		{ID: "urn:radio:2", PublicID: "sip:vehicle@ims.example"},
	}}
	for _, change := range policy.LogOff("urn:radio:1", registration.Facts{Now: time.Now(), User: user, Seed: rand.Text()}).Old {
		if c, ok := change.(registration.UserChange); ok {
			user = c.User
		}
	}
	_, handheld := user.ClientAt(time.Now(), "sip:handheld@ims.example")
	_, vehicle := user.ClientAt(time.Now(), "sip:vehicle@ims.example")
	fmt.Println(handheld, vehicle)
	// Output: false true
}
