package answermode

import (
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

const (
	pocNamespace = "urn:oma:params:xml:ns:poc:poc-settings"
	mcsNamespace = "urn:3gpp:mcsSettings:1.0"
)

// Settings are an application/poc-settings+xml body (RFC 4354), which a client
// publishes. The nil and the zero Settings are empty.
type Settings struct {
	Entities []Entity

	unknown []xmltree.Element // of other namespaces
}

// An Entity is the settings of one client. In the zero Entity all are absent.
type Entity struct {
	ID   string
	Mode Mode

	SessionsBarred       optional.Value[bool] // incoming-session-barring
	AlertsBarred         optional.Value[bool] // incoming-personal-alert-barring
	SimultaneousSessions optional.Value[bool] // simultaneous-sessions-support

	ProfileIndex optional.Value[uint8] // selected-user-profile-index
	Multiplex    optional.Value[bool]  // multiplex-support

	unknown []xmltree.Element // of other namespaces
}

// Mode returns the user's setting, or "" if no entity has one. If the entities
// disagree it is [Manual], which opens no microphone.
func (s *Settings) Mode() (mode Mode) {
	if s != nil {
		for _, e := range s.Entities {
			if e.Mode.known() && mode != Manual {
				mode = e.Mode
			}
		}
	}
	return mode
}

// A toggle is a setting with an "active" attribute, in an element of its own.
type toggle struct {
	outer, inner string
	value        *optional.Value[bool]
}

func (e *Entity) toggles() [3]toggle {
	return [...]toggle{
		{"isb-settings", "incoming-session-barring", &e.SessionsBarred},
		{"ipab-settings", "incoming-personal-alert-barring", &e.AlertsBarred},
		{"sss-settings", "simultaneous-sessions-support", &e.SimultaneousSessions},
	}
}
