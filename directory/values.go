package directory

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/charset"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/files"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// The values of the directory file. Each method takes the key, for its error.

func (l *loader) identity(key, text string) identity.URI {
	id, err := identity.Parse(text)
	l.fail(key, err)
	return id
}

// uri is an identity that may be left out.
func (l *loader) uri(key, text string) identity.URI {
	if text == "" {
		return ""
	}
	return l.identity(key, text)
}

func (l *loader) list(key string, texts []string) (ids []identity.URI) {
	for _, text := range texts {
		ids = append(ids, l.identity(key, text))
	}
	return ids
}

func (l *loader) set(key string, texts []string) identity.Set {
	return identity.NewSet(l.list(key, texts)...)
}

// oneOf returns the word that text is in any letter case, or "".
func (l *loader) oneOf(key, text string, words ...string) string {
	if word := strings.ToLower(text); slices.Contains(words, word) {
		return word
	}
	l.fail(key, fault.Malformed(`a value is neither "%s"`, strings.Join(words, `" nor "`)))
	return ""
}

func (l *loader) time(key, text string) time.Time {
	t, err := time.Parse(time.RFC3339, text)
	switch {
	case text == "":
	case err != nil:
		l.fail(key, fault.Malformed("it is no time such as 2030-01-01T00:00:00Z"))
	case t.IsZero(): // which would mean "never"
		return t.Add(time.Nanosecond)
	}
	return t
}

func (l *loader) priority(key, text string) decide.Priority {
	if sipsyntax.HasControl(text) {
		l.fail(key, fault.Malformed("it has a control character"))
	}
	return decide.Priority(text)
}

func (l *loader) answerMode(key, text string) answermode.Mode {
	mode := answermode.Mode(strings.ToLower(text))
	if mode != "" && mode != answermode.Automatic && mode != answermode.Manual {
		l.fail(key, fault.Malformed(`it is neither "automatic" nor "manual"`))
	}
	return mode
}

func (l *loader) hop(key string, f fileKey, c xmlsec.Config) *xmlsec.Hop {
	k, err := xmlsec.ParseKey(cmp.Or(f.KeyID, "0"), f.Key)
	if err != nil {
		l.fail(key, err)
		return nil
	}
	c.Keys, c.Unsigned = []xmlsec.Key{k}, f.Signed != nil && !*f.Signed
	hop, err := xmlsec.NewHop(c)
	l.fail(key, err)
	return hop
}

// cached reads each profile once, and reports each broken one once.
func cached[T any](l *loader, read map[string]*T, key, name string, parse func([]byte) (*T, error)) *T {
	if _, known := read[name]; !known {
		read[name] = parseFile(l, key, name, xmltree.MaxSize, parse)
	}
	return read[name]
}

// path returns where a file is that the directory names, or "" for none.
func (l *loader) path(name string) string {
	if name == "" || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(l.folder, name)
}

func (l *loader) offer(key, name string) string {
	return parseFile(l, key, name, sipmsg.MaxSize, func(data []byte) (string, error) {
		if len(data) > sipmsg.MaxSize {
			return "", fault.TooLarge("an offer of more than 1 MiB")
		}
		data, _, err := charset.Unmark(data)
		offer := strings.TrimLeft(string(data), " \t\r\n")
		if err == nil && !strings.HasPrefix(offer, "v=") {
			err = fault.Malformed(`it is no SDP, which starts with "v="`)
		}
		return offer, err
	})
}

// report takes a report that is stored as the client sent it, too.
func (l *loader) report(key, name string, hop *xmlsec.Hop) *location.Document {
	return parseFile(l, key, name, xmltree.MaxSize, func(data []byte) (*location.Document, error) {
		doc, err := location.ParseAs(data, mcx.MCPTT)
		if err != nil {
			return nil, err
		}
		if doc.Report == nil {
			return nil, fault.Malformed("it has no Report")
		}
		return doc.Decrypt(hop)
	})
}

// parseFile returns the zero T if no file is named.
func parseFile[T any](l *loader, key, name string, limit int, parse func([]byte) (T, error)) (value T) {
	if name == "" {
		return value
	}
	name = l.path(name)
	data, err := files.ReadPast(name, limit)
	if err != nil {
		l.fail(key, err)
	} else if value, err = parse(data); err != nil {
		l.fail(key, fmt.Errorf("%s: %w", name, err))
	}
	return value
}
