package group

import (
	"math"
	"strconv"
	"time"

	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// A setting binds one of 3GPP's leaves below <list-service> to a field.
type setting struct {
	name string

	// fallback is the element of OMA that counts if 3GPP's is absent.
	fallback string

	// read returns the value as text in one spelling, so that repeats can be compared.
	read func(g *Document, n xmltree.Node) (string, error)

	// write returns the text, and whether to write it. It is told whether the
	// document stated the setting when it was parsed.
	write func(g *Document, stated bool) (string, bool)

	// accepts reports whether text would be read back.
	accepts func(text string) bool
}

var (
	short = xmlbind.Integer[uint](0, math.MaxUint16)

	// size takes more than the schema's 32 bits, since a file may be longer than 4 GiB.
	size = xmlbind.Integer[uint](0, min(math.MaxUint, math.MaxInt64))

	// negated is the boolean of a field that says the opposite of its element.
	negated = &xmlbind.Scalar[bool]{
		What: xmlbind.Bool.What,
		Parse: func(text string) (bool, bool) {
			allowed, ok := xmltree.Bool(text)
			return !allowed, ok
		},
		Format: func(off bool) string { return strconv.FormatBool(!off) },
	}

	// proceed is what happens when a required member does not answer. Any word but
	// "proceed" abandons the call.
	proceed = &xmlbind.Scalar[bool]{
		What:  "proceed or abandon",
		Parse: func(text string) (bool, bool) { return text == "proceed", true },
		Format: func(goOn bool) string {
			if goOn {
				return "proceed"
			}
			return "abandon"
		},
	}
)

var settings = [...]setting{
	plain("preconfigured-group-use-only", xmlbind.Bool, func(g *Document) *bool { return &g.PreconfiguredOnly }),
	plain("on-network-invite-members", xmlbind.Bool, func(g *Document) *bool { return &g.Prearranged }).or("invite-members"),
	maybe("on-network-max-participant-count", xmlbind.Count, func(g *Document) *optional.Value[uint] { return &g.MaxParticipants }).or("max-participant-count"),
	plain("on-network-minimum-number-to-start", short, func(g *Document) *uint { return &g.MinToStart }),
	plain("on-network-minimum-number-of-affiliated-members", xmlbind.Count, func(g *Document) *uint { return &g.MinAffiliated }).neverZero(),
	maybe("on-network-timeout-for-acknowledgement-of-required-members", xmlbind.Duration, func(g *Document) *optional.Value[time.Duration] { return &g.RequiredTimeout }),
	plain("on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members", proceed, func(g *Document) *bool { return &g.ProceedWithoutRequired }),
	plain("on-network-maximum-duration", xmlbind.Duration, func(g *Document) *time.Duration { return &g.MaxDuration }),
	plain("on-network-hang-timer", xmlbind.Duration, func(g *Document) *time.Duration { return &g.HangTime }),
	plain("mcptt-on-network-audio-cut-in", xmlbind.Bool, func(g *Document) *bool { return &g.AudioCutIn }),
	plain("mcdata-allow-short-data-service", negated, func(g *Document) *bool { return &g.NoShortData }),
	plain("mcdata-allow-file-distribution", negated, func(g *Document) *bool { return &g.NoFiles }),
	plain("mcdata-allow-enhanced-status", negated, func(g *Document) *bool { return &g.NoEnhancedStatus }),
	maybe("mcdata-on-network-max-data-size-for-SDS", size, func(g *Document) *optional.Value[uint] { return &g.MaxSDSSize }),
	maybe("mcdata-on-network-max-data-size-for-FD", size, func(g *Document) *optional.Value[uint] { return &g.MaxFileSize }),
	maybe("mcdata-on-network-max-data-size-auto-recv", size, func(g *Document) *optional.Value[uint] { return &g.MaxAutoReceiveSize }),
}

// plain binds a field whose zero value is the setting's default.
func plain[T comparable](name string, scalar *xmlbind.Scalar[T], field func(*Document) *T) setting {
	return setting{
		name:    name,
		accepts: func(text string) bool { return accepts(scalar, text) },
		read: func(g *Document, n xmltree.Node) (string, error) {
			value, err := scalar.Read(n)
			*field(g) = value
			return scalar.Format(value), err
		},
		write: func(g *Document, stated bool) (string, bool) {
			var zero T
			return scalar.Format(*field(g)), stated || *field(g) != zero
		},
	}
}

// maybe binds a field that may be absent.
func maybe[T comparable](name string, scalar *xmlbind.Scalar[T], field func(*Document) *optional.Value[T]) setting {
	return setting{
		name:    name,
		accepts: func(text string) bool { return accepts(scalar, text) },
		read: func(g *Document, n xmltree.Node) (string, error) {
			value, err := scalar.Read(n)
			*field(g) = optional.Of(value)
			return scalar.Format(value), err
		},
		write: func(g *Document, _ bool) (string, bool) {
			value, err := field(g).Get()
			return scalar.Format(value), err == nil
		},
	}
}

func accepts[T comparable](scalar *xmlbind.Scalar[T], text string) bool {
	_, ok := scalar.Parse(text)
	return ok
}

func (s setting) or(fallback string) setting {
	s.fallback = fallback
	return s
}

// neverZero is for a setting whose schema has no zero, so that only its absence says so.
func (s setting) neverZero() setting {
	write := s.write
	s.write = func(g *Document, _ bool) (string, bool) { return write(g, false) }
	return s
}

// A settingsReader has the text of each setting so far, by its place in settings.
type settingsReader struct {
	own, fallback [len(settings)]optional.Value[string]
}

// take reports whether n is a setting, and reads it into g if so.
func (r *settingsReader) take(g *Document, n xmltree.Node) (bool, error) {
	for i := range settings {
		s, seen, into := &settings[i], &r.own[i], g
		switch {
		case is(n, groupInfo, s.name):
		case is(n, listService, s.fallback):
			seen = &r.fallback[i]
			g.kept.fallbacks |= 1 << i
			if !r.own[i].IsZero() {
				into = new(Document) // it is only checked
			}
		default:
			continue
		}
		g.kept.stated |= 1 << i
		text, err := s.read(into, n)
		if err != nil {
			return true, err
		}
		return true, xmlbind.SetOnce(seen, n, text)
	}
	return false, nil
}

// fallbacks writes OMA's spelling of the settings that came in it too, for the readers
// that know no other.
func (w *writer) fallbacks(g *Document) {
	for i := range settings {
		text, ok := settings[i].write(g, true)
		if ok && g.kept.fallbacks&(1<<i) != 0 {
			w.Leaf(settings[i].fallback, text)
		}
	}
}

func (w *writer) settings(g *Document) {
	for i := range settings {
		s := &settings[i]
		text, ok := s.write(g, g.kept.stated&(1<<i) != 0)
		if !ok {
			continue
		}
		if !s.accepts(text) {
			w.fail(s.name, "is out of range")
		}
		w.leaf(s.name, text)
	}
}
