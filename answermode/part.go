package answermode

import (
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/sipmsg"
)

// Find parses the poc-settings among the parts of a message. It returns nil if there
// are none. Two are malformed, because readers disagree on which counts.
func Find(parts []sipmsg.Part) (*Settings, error) {
	return xmlbind.Find(parts, sipmsg.TypePoCSettings, "poc-settings", ParseSettings)
}
