package host

import (
	"encoding/json"
	"iter"
	"maps"

	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

// Held counts what a store holds, by its name in the plural. It leaves out the things of which there are none.
type Held map[string]int

var countedKinds = map[procedure.Kind]string{
	"decide.call": "calls", "controlling.call": "controlled calls", "registration.session": "sessions", "mcdata.held": "messages", "mcdata-controlling.sent": "messages",
}

// Count counts the "bindings", "affiliations", "subscriptions", "calls", "dialogs", "transactions" and so on among a
// store's values. The "answers" are those kept for 32 seconds, in case a request comes again.
func Count(values iter.Seq2[procedure.Key, json.Marshaler]) Held {
	held, registered := Held{}, procedure.NewMemory()
	for key, value := range values {
		switch held[countedKinds[key.Kind]]++; key.Kind {
		case dialogs.Kind:
			if d, err := dialogs.Open(value); err == nil {
				if held["transactions"] += len(d.In) + len(d.Out); d.Kept && !d.Ended {
					held["dialogs"]++
				}
			}
		case routes.Kind:
			r, _ := routes.Open(value)
			held["answers"] += len(r.Answers)
		default:
			if area := key.Kind.Area(); area == "registration" || area == "owner" {
				registered.Apply(procedure.Change{Key: key, Value: value})
			}
		}
	}
	held["bindings"], held["affiliations"], held["subscriptions"] = registration.Count(registered)
	maps.DeleteFunc(held, func(name string, count int) bool { return name == "" || count == 0 })
	return held
}
