package mcpttinfo

import (
	"time"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

const withoutZone = "2006-01-02T15:04:05" // F.1.3, anyExt f)

// timeOfRequest is the one element that holds an xs:dateTime.
func timeOfRequest(s *schema, name string) *element {
	e := value(s, name, &xmlenc.Codec[time.Time]{
		Form: s.form(bare, asString), What: "a date and time", MayBeEmpty: true,
		Parse: parseTime, Format: formatTime,
		Merge: func(a, b time.Time) (time.Time, bool) { return a, a.Equal(b) },
	}, func(i *Info) *optional.Value[time.Time] { return &i.TimeOfRequest })
	e.appendUsual = nil // it would not check the year
	write := e.write
	e.write = func(i *Info, w *xmltree.Writer, hop *xmlenc.Hop) {
		if t, err := i.TimeOfRequest.Get(); err == nil && !xmlbind.HasFourDigitYear(t.UTC()) {
			w.Fail(fault.Malformed("<%s> has a year outside 1 to 9999", name))
		}
		write(i, w, hop)
	}
	return e
}

func parseTime(text string) (time.Time, bool) {
	t, _, ok := xmlbind.ParseTime(text)
	return t, ok && xmlbind.HasFourDigitYear(t.UTC())
}

func formatTime(t time.Time) string { return t.UTC().Format(withoutZone) }
