package sipgoglue

import (
	"log/slog"
	"maps"

	"github.com/emiago/sipgo/sip"
)

// NewParser leaves as text the headers that sipgo's own types would change. Its
// Refer-To loses parameters and repeated URI headers, its Contact doubles the
// quotes around a value with a space, and its Record-Route loses what follows the
// URI. Pass it to sipgo.WithUserAgentParser.
func NewParser() *sip.Parser {
	typed := maps.Clone(sip.DefaultHeadersParser())
	for _, name := range []string{"refer-to", "contact", "m", "record-route"} {
		delete(typed, name)
	}
	return sip.NewParser(sip.WithHeadersParsers(typed))
}

// OnlyMessages is a ReplaceAttr for the handler of sipgo's logger. Sipgo quotes what
// it cannot parse in several attributes, errors among them, and that text may hold
// an access token. So only a record's time, level and fixed message are kept.
func OnlyMessages(_ []string, a slog.Attr) slog.Attr {
	if a.Key == slog.TimeKey || a.Key == slog.LevelKey || a.Key == slog.MessageKey {
		return a
	}
	return slog.Attr{}
}
