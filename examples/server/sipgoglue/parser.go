package sipgoglue

import (
	"errors"
	"log/slog"
	"maps"

	"github.com/emiago/sipgo/sip"

	"github.com/mcx/mcx/sipmsg"
)

// NewParser leaves as text the headers that sipgo's own types would change. Its
// Refer-To loses parameters and repeated URI headers, its Contact doubles the
// quotes around a value with a space, and its Record-Route loses what follows the
// URI. Each route still gets a header of its own, since sipgo's dialogs panic on one
// that holds several. Pass the parser to sipgo.WithUserAgentParser.
func NewParser() *sip.Parser {
	typed := maps.Clone(sip.DefaultHeadersParser())
	for _, name := range []string{"refer-to", "contact", "m"} {
		delete(typed, name)
	}
	split := typed["record-route"]
	typed["record-route"] = func(name []byte, text string) (sip.Header, error) {
		_, more := split(name, text) // its error says where the next route starts
		for route := range (sipmsg.Header{{Name: "Record-Route", Value: text}}).List("Record-Route") {
			return sip.NewHeader("Record-Route", route), more
		}
		return nil, errors.New("an empty Record-Route")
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
