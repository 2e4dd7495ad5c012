package registration_test

import (
	"fmt"

	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

// A host that has kept a session by itself hands it over, and can then find it by its URI or by its user.
func ExampleSession_Restore() {
	store := procedure.NewMemory()
	session := registration.Session{URI: "sip:session-1@mc.example", Dialog: "dialog-1", User: "sip:ann@mc.example"}
	store.Apply(session.Restore().Changes...)

	found, err := registration.FindSession(store, "sip:session-1@mc.example;transport=tcp")
	fmt.Println(found.User, err)
	all, err := registration.FindSessions(store, session.User.Key())
	fmt.Println(len(all), err)
	// Output:
	// sip:ann@mc.example <nil>
	// 1 <nil>
}
