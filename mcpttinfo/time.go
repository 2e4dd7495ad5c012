package mcpttinfo

import (
	"strings"
	"time"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

const withoutZone = "2006-01-02T15:04:05.999999999" // F.1.3, anyExt f)

// statedUTC tells a time that came with "Z" from one that came with no zone,
// which its next reader may take for local time.
var statedUTC = time.FixedZone("UTC", 0)

// timeOfRequest is the one element that holds an xs:dateTime.
func timeOfRequest(s *schema, name string) *element {
	e := value(s, name, &xmlenc.Codec[time.Time]{
		Form: s.form(bare, asString), What: "a date and time", MayBeEmpty: true,
		Parse: parseTime, Format: formatTime,
		Merge: func(a, b time.Time) (time.Time, bool) { return a, a.Equal(b) },
	}, func(i *Info) *optional.Value[time.Time] { return &i.TimeOfRequest })
	write := e.write
	e.write = func(i *Info, w *xmltree.Writer, hop *xmlenc.Hop) {
		if t, err := i.TimeOfRequest.Get(); err == nil && !hasFourDigitYear(t) {
			w.Fail(fault.Malformed("<%s> has a year outside 1 to 9999", name))
		}
		write(i, w, hop)
	}
	return e
}

func parseTime(text string) (time.Time, bool) {
	text, endOfDay := strings.Replace(text, "T24:00:00", "T00:00:00", 1), strings.Contains(text, "T24:00:00")
	t, err := time.Parse(withoutZone, text)
	if err != nil {
		if t, err = time.ParseInLocation(time.RFC3339, text, time.UTC); t.Location() == time.UTC {
			t = t.In(statedUTC)
		}
	}
	if endOfDay {
		t = t.AddDate(0, 0, 1)
	}
	return t, err == nil && hasFourDigitYear(t)
}

func formatTime(t time.Time) string {
	if t.Location() == time.UTC {
		return t.Format(withoutZone)
	}
	return inSchemaZone(t).Format(time.RFC3339Nano)
}

// inSchemaZone moves t to UTC unless xs:dateTime can hold its offset: whole
// minutes, up to 14 hours.
func inSchemaZone(t time.Time) time.Time {
	if _, offset := t.Zone(); offset%60 != 0 || max(offset, -offset) > 14*60*60 {
		return t.UTC()
	}
	return t
}

func hasFourDigitYear(t time.Time) bool {
	year := inSchemaZone(t).Year()
	return 1 <= year && year <= 9999
}
