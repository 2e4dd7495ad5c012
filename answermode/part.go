package answermode

import (
	"fmt"

	"github.com/mcx/mcx/internal/charset"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/sipmsg"
)

// Find parses the poc-settings among the parts of a message. It returns nil if there
// are none. Two are malformed, because readers disagree on which counts.
func Find(parts []sipmsg.Part) (*Settings, error) {
	var settings *Settings
	for _, p := range parts {
		if p.Type != sipmsg.TypePoCSettings {
			continue
		}
		if settings != nil {
			return nil, fault.Malformed("two poc-settings parts")
		}
		var err error
		if settings, err = ParseSettings(charset.XML(p.Body, p.Params)); err != nil {
			return nil, fmt.Errorf("poc-settings: %w", err)
		}
	}
	return settings, nil
}
