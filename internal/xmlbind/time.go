package xmlbind

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// DateTime is an xs:dateTime, read and written in UTC. A time with no zone is
// taken to be in UTC.
var DateTime = &Scalar[time.Time]{
	What: "a date and time in the years 1 to 9999",
	Parse: func(text string) (time.Time, bool) {
		t, _, ok := ParseTime(text)
		return t.UTC(), ok && HasFourDigitYear(t.UTC())
	},
	Format: func(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) },
}

// ParseTime reads an xs:dateTime in its own zone, and reports whether it names
// one. If it does not, the time is in UTC.
func ParseTime(text string) (t time.Time, zoned, ok bool) {
	const date = len("2006-01-02")
	endOfDay := strings.Contains(text, "T24:00:00")
	if endOfDay {
		text = strings.Replace(text, "T24:00:00", "T00:00:00", 1)
	}
	layout := "2006-01-02T15:04:05"
	zoned = len(text) > date && strings.ContainsAny(text[date:], "Z+-")
	if zoned {
		layout = time.RFC3339
	}
	t, err := time.ParseInLocation(layout, text, time.UTC)
	if endOfDay {
		t = t.AddDate(0, 0, 1)
	}
	return t, zoned, err == nil
}

// HasFourDigitYear reports whether t, in its own zone, has a year that every
// reader of xs:dateTime takes.
func HasFourDigitYear(t time.Time) bool { return 1 <= t.Year() && t.Year() <= 9999 }

// Seconds returns the scalar of the times that are written as a whole number of
// seconds, from least up. It formats any other time as "".
func Seconds(least int64) *Scalar[time.Duration] {
	return &Scalar[time.Duration]{
		What: "a whole number of seconds, from " + strconv.FormatInt(least, 10) + " up to 292 years",
		Parse: func(text string) (time.Duration, bool) {
			i, err := strconv.ParseInt(text, 10, 64)
			return time.Duration(i) * time.Second, err == nil && least <= i && i <= math.MaxInt64/int64(time.Second)
		},
		Format: func(d time.Duration) string {
			if d%time.Second != 0 {
				return ""
			}
			return strconv.FormatInt(int64(d/time.Second), 10)
		},
	}
}

// Duration is an xs:duration that is not negative, such as PT1M30S. The documents
// use it for timers, which start on no fixed date, so a month counts as 30 days
// and a year as 365.
var Duration = &Scalar[time.Duration]{"a duration such as PT30S, of at most 292 years", parseDuration, formatDuration}

const day = 24 * time.Hour

func parseDuration(text string) (time.Duration, bool) {
	text, ok := strings.CutPrefix(text, "P")
	date, clock, hasClock := strings.Cut(text, "T")
	if !ok || text == "" || hasClock && clock == "" {
		return 0, false
	}
	days, dateOK := sumFields(date, "YMD", [...]time.Duration{365 * day, 30 * day, day})
	rest, clockOK := sumFields(clock, "HMS", [...]time.Duration{time.Hour, time.Minute, time.Second})
	return days + rest, dateOK && clockOK && rest <= math.MaxInt64-days
}

// sumFields adds up the numbers in text. Each is followed by one of the letters,
// in their order.
func sumFields(text, letters string, units [3]time.Duration) (sum time.Duration, ok bool) {
	for i, unit := range units {
		number, rest, found := strings.Cut(text, letters[i:i+1])
		if !found {
			continue
		}
		field, ok := durationField(number, unit)
		if !ok || field > math.MaxInt64-sum {
			return 0, false
		}
		sum, text = sum+field, rest
	}
	return sum, text == ""
}

func durationField(number string, unit time.Duration) (time.Duration, bool) {
	if unit == time.Second { // only the seconds may have a fraction
		d, err := time.ParseDuration(number + "s")
		return d, err == nil && strings.Trim(number, "0123456789.") == ""
	}
	n, err := strconv.ParseUint(number, 10, 63)
	return time.Duration(n) * unit, err == nil && time.Duration(n) <= math.MaxInt64/unit
}

// formatDuration returns "" for a negative time.
func formatDuration(d time.Duration) string {
	if d < 0 {
		return ""
	}
	text := "PT" + strconv.FormatInt(int64(d/time.Second), 10)
	if fraction := d % time.Second; fraction != 0 {
		text += "." + strings.TrimRight(strconv.FormatInt(int64(time.Second+fraction), 10)[1:], "0")
	}
	return text + "S"
}
