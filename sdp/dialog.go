package sdp

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// A Dialog is our side of the offers and answers in one SIP dialog. It is for a server
// that passes on descriptions which others wrote: each method returns the dialog as it is
// afterwards, with the text to send. The far end then sees one writer who keeps to RFC 3264. The o= line
// stays that of the first description, with a version that is one higher after each change.
//
// The zero Dialog has sent nothing. A Dialog is a plain value, and can be stored as JSON.
type Dialog struct {
	// Current is our description that is in force. Offer it again to refresh the
	// session, and in the 200 to a re-INVITE that has no offer.
	Current string `json:"current,omitempty"`

	// Offered is our last offer, until it is accepted. One that was refused stays
	// here, since its version is used up.
	Offered string `json:"offered,omitempty"`
}

// Offer makes a description our next offer (RFC 3264 8): send the result's Offered. The dialog's
// streams keep their places, and one that the description lacks is switched off. New ones come last.
func (d Dialog) Offer(description string) Dialog {
	if d.Current != "" {
		head, own := sections(description)
		placed, extra := arrange(own, Streams(d.Current))
		description = head + strings.Join(placed, "") + strings.Join(extra, "")
	}
	return Dialog{Current: d.Current, Offered: d.next(description)}
}

// Accepted returns the dialog once our last offer has been answered.
func (d Dialog) Accepted() Dialog { return Dialog{Current: cmp.Or(d.Offered, d.Current)} }

// Answer makes a description our answer to an offer (RFC 3264 6): send the result's Current.
// That has the offer's streams, in the offer's order. One that either side lacks or has switched
// off is switched off, and none flows in a direction that the offer rules out.
func (d Dialog) Answer(offer, description string) Dialog {
	offered := Streams(offer)
	if slices.EqualFunc(Streams(description), offered, answers) { // as nearly every one does
		return Dialog{Current: d.next(Tidy(description))}
	}
	head, own := sections(description)
	placed, _ := arrange(own, offered)
	for i, s := range Streams(head + strings.Join(placed, "")) {
		switch fitting := s.Direction.within(opposite[offered[i].Direction]); {
		case s.Port == 0:
		case offered[i].Port == 0:
			placed[i] = offered[i].off() + crlf
		case fitting != s.Direction:
			placed[i] = withDirection(placed[i], fitting)
		}
	}
	return Dialog{Current: d.next(head + strings.Join(placed, ""))}
}

func answers(s, offered Stream) bool {
	return s.Media == offered.Media && offered.Port != 0 && s.Direction.within(opposite[offered.Direction]) == s.Direction
}

// next gives a description the o= line that follows from the last one that we sent.
func (d Dialog) next(description string) string {
	last := cmp.Or(d.Offered, d.Current)
	origin := originOf(last)
	switch {
	case origin == nil:
		return strings.Clone(description) // which may be a piece of a large message
	case Same(last, description):
		return last
	}
	origin[versionField] = plusOne(origin[versionField])
	return withOrigin(description, origin)
}

// Same reports whether two descriptions differ in no more than their o= lines and their
// line ends.
func Same(a, b string) bool {
	content := func(sdp string) []string { return slices.DeleteFunc(slices.Collect(lines(sdp)), isOrigin) }
	return slices.Equal(content(a), content(b))
}

// Mirror returns an answer that takes every stream of an offer, at the offerer's own
// addresses. It is for a server that must answer and has no media plane: the signalling is
// valid, and no media reaches anyone else. A server with ports of its own uses [Answer].
func Mirror(offer string) string {
	var b strings.Builder
	for line := range lines(offer) {
		if d, ok := readDirection(line); ok {
			line = "a=" + string(opposite[d])
		} else if role, ok := cutPrefixFold(line, "a=setup:"); ok && oppositeSetup[sipsyntax.Lower(role)] != "" {
			line = "a=setup:" + oppositeSetup[sipsyntax.Lower(role)]
		}
		b.WriteString(line + crlf)
	}
	origin := originOf(offer)
	if origin == nil {
		return b.String()
	}
	origin[0] += "-mirror" // an answer has an origin of its own (RFC 3264 6)
	return withOrigin(b.String(), origin)
}

// oppositeSetup says who opens the connection of a TCP stream, such as MSRP (RFC 4145 4.1).
var oppositeSetup = map[string]string{"active": "passive", "actpass": "passive", "passive": "active"}

// sections splits a description before each m= line.
func sections(sdp string) (head string, streams []string) {
	sdp = Tidy(sdp)
	rest := sdp
	for !startsStream(rest) && rest != "" {
		_, rest = cutLine(rest)
	}
	head = sdp[:len(sdp)-len(rest)]
	for rest != "" {
		end := strings.Index(rest, "\nm=") + 1
		if end == 0 {
			end = len(rest)
		}
		streams, rest = append(streams, rest[:end]), rest[end:]
	}
	return head, streams
}

// arrange gives each of the places the next section of its media type, or else a stream that
// is switched off. The extra sections are those that no place has taken.
func arrange(sections []string, places []Stream) (placed, extra []string) {
	waiting := map[string][]int{}
	for i, section := range sections {
		line, _ := cutLine(section)
		s, _ := readStream(line)
		waiting[s.Media] = append(waiting[s.Media], i)
	}
	extra = slices.Clone(sections)
	for _, place := range places {
		section := place.off() + crlf
		if next := waiting[place.Media]; len(next) > 0 {
			section, extra[next[0]], waiting[place.Media] = sections[next[0]], "", next[1:]
		}
		placed = append(placed, section)
	}
	return placed, extra
}

func withDirection(section string, d Direction) string {
	var b strings.Builder
	for line := range lines(section) {
		if _, old := readDirection(line); !old {
			b.WriteString(line + crlf)
		}
	}
	return b.String() + "a=" + string(d) + crlf
}

// The fields of an o= line are a name, a session ID, a version and three for an address.
const versionField = 2

func isOrigin(line string) bool { return strings.HasPrefix(line, "o=") }

// originOf returns the fields of the o= line, or nil if there is none with a version.
func originOf(sdp string) []string {
	for line := range lines(sdp) {
		if !isOrigin(line) {
			continue
		}
		if fields := strings.Fields(line[len("o="):]); len(fields) > versionField && strings.Trim(fields[versionField], "0123456789") == "" {
			return fields
		}
		break
	}
	return nil
}

// withOrigin puts the o= line in its place, which is after v=.
func withOrigin(sdp string, fields []string) string {
	all, at := slices.DeleteFunc(slices.Collect(lines(sdp)), isOrigin), 0
	if len(all) > 0 && strings.HasPrefix(all[0], "v=") {
		at = 1
	}
	return strings.Join(slices.Insert(all, at, "o="+strings.Join(fields, " ")), crlf) + crlf
}

// plusOne counts in text, since a version may have any number of digits.
func plusOne(digits string) string {
	kept := strings.TrimRight(digits, "9")
	zeros := strings.Repeat("0", len(digits)-len(kept))
	if kept == "" {
		return "1" + zeros
	}
	return kept[:len(kept)-1] + string(kept[len(kept)-1]+1) + zeros
}
