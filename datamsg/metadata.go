package datamsg

import (
	"errors"
	"net/mail"
	"net/url"
	"strconv"
	"strings"
	"time"
)

// Metadata describes an FD's file, in lines with the attributes of RFC 5547. It is the
// sender's word. What its methods cannot read is absent.
type Metadata string

// NewMetadata describes a file. The zero time leaves its availability to the server.
func NewMetadata(name string, size uint, until time.Time) Metadata {
	text := `file-selector:name:"` + nameEscaper.Replace(name) + `" size:` + strconv.FormatUint(uint64(size), 10)
	if !until.IsZero() {
		text += "\r\nfile-availability:" + until.UTC().Format(time.RFC1123Z)
	}
	return Metadata(text)
}

var nameEscaper = strings.NewReplacer("%", "%25", `"`, "%22", "\r", "%0D", "\n", "%0A", "\x00", "%00")

// after returns what follows the first selector of this name that stands outside quotes,
// or "" if there is none.
func (m Metadata) after(selector string) string {
	quoted := false
	for i := range len(m) {
		startsWord := i == 0 || strings.IndexByte(" \t\r\n:", m[i-1]) >= 0
		if rest, ok := strings.CutPrefix(string(m[i:]), selector); ok && startsWord && !quoted {
			return rest
		}
		quoted = quoted != (m[i] == '"') && m[i] != '\n'
	}
	return ""
}

// Name returns the name of the file. It may hold anything, so never use it as a path.
func (m Metadata) Name() (name string, ok bool) {
	rest := m.after(`name:"`)
	name, _, closed := strings.Cut(rest, `"`)
	if !closed {
		return "", false
	}
	if plain, err := url.PathUnescape(name); err == nil {
		name = plain
	}
	return name, true
}

// Size returns the size of the file in bytes. A size that is too large for a uint is
// returned as the largest uint.
func (m Metadata) Size() (size uint, ok bool) {
	rest := m.after("size:")
	if end := strings.IndexAny(rest, " \t\r\n"); end >= 0 {
		rest = rest[:end]
	}
	n, err := strconv.ParseUint(rest, 10, 0)
	return uint(n), err == nil || errors.Is(err, strconv.ErrRange)
}

// AvailableUntil returns the time until which the sender wants the file kept.
func (m Metadata) AvailableUntil() (until time.Time, ok bool) {
	rest := m.after("file-availability:")
	rest, _, _ = strings.Cut(rest, "\n")
	until, err := mail.ParseDate(strings.Trim(rest, " \t\r\""))
	return until, err == nil
}
