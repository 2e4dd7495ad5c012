package memhost

import (
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/procedure"
)

// dataShortCuts are the facts of package mcdata that only a judge sets.
type dataShortCuts struct{ assumeHeld, wholeNotes bool }

// seedSent stores the messages that the directory lists. No timer runs for their files.
func (h *Host) seedSent() {
	for _, message := range h.site.Sent {
		h.seed(mcdata.Restore(message, 0, procedure.HostFacts{Now: h.clock.Now, Stored: h.stored}))
	}
}
