package mcdata

import (
	"errors"
	"hash/crc32"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
)

// A SentMessage is all that the controlling function keeps of a message, to tell a true
// notification from a forged one. The decisions store it themselves, in parts, so a host needs
// this type only to [Restore] one. The zero SentMessage is none.
type SentMessage struct {
	Sender     identity.URI `json:"sender"`
	ID         ID           `json:"id"`
	Group      identity.URI `json:"group,omitempty"` // empty between two users
	Recipients identity.Set `json:"recipients"`

	File       bool           `json:"file,omitempty"` // it announces a file, and may have these reports on it
	Rejected   []identity.URI `json:"rejected,omitempty"`
	Downloaded []identity.URI `json:"downloaded,omitempty"`

	content
}

// content is what is kept of the message itself: where its file is, the application that it names,
// and whether it came encrypted.
type content struct {
	URL         string                `json:"url,omitempty"`
	Application optional.Value[uint8] `json:"application,omitzero"`
	Source      procedure.Source      `json:"source,omitzero"`
}

type plainSent SentMessage

var wholeSent = stored.Codec[plainSent]{Name: "the sent message", Version: 1, Check: func(m *plainSent) error {
	// A file is deleted by the count of its rejections, so each must be another recipient's.
	reported := slices.Concat(m.Rejected, m.Downloaded)
	none := m.Sender == "" && m.ID == ID{} && m.Recipients.Len() == 0 && !m.File
	return possible(none || m.Sender != "" && m.Recipients.Len() > 0 && (m.File || len(reported) == 0) && identity.NewSet(m.Rejected...).Len() == len(m.Rejected) &&
		!slices.ContainsFunc(reported, func(user identity.URI) bool { return !m.Recipients.Contains(user) }))
}}

func possible(ok bool) error {
	if !ok {
		return errors.New("it lacks a value, or has one that cannot be")
	}
	return nil
}

// MarshalJSON writes the message with its format version.
func (m SentMessage) MarshalJSON() ([]byte, error) { return wholeSent.Marshal(plainSent(m)) }

// UnmarshalJSON reads what this release or an earlier one wrote. Any other JSON is an error
// that wraps mcx.ErrMalformed.
func (m *SentMessage) UnmarshalJSON(data []byte) error {
	return wholeSent.Unmarshal(data, (*plainSent)(m))
}

// A sent is the part of a SentMessage whose size is fixed. All parts belong to the sender.
//
// The recipients are spread over pages, so that a notification reads and writes one page however
// large the group is. A sender's messages to the same recipients share their pages.
type sent struct {
	Sender identity.URI `json:"sender"`
	ID     ID           `json:"id"`
	Group  identity.URI `json:"group,omitempty"`
	At     time.Time    `json:"at,omitzero"` // tells its timers from those of an earlier message with these IDs

	List       string `json:"list"` // a digest of the recipients, which names their pages
	Recipients int    `json:"recipients"`

	File       bool `json:"file,omitempty"`
	Available  bool `json:"available,omitempty"` // its TDC2 runs
	Rejections int  `json:"rejections,omitempty"`

	// NameDigest is that of the application's name in the message, so that a notification can only
	// repeat that name. A restored message has none.
	NameDigest string `json:"name_digest,omitempty"`
	content
}

type recipient struct {
	ID       identity.URI `json:"id"`
	Function identity.URI `json:"function,omitempty"` // without it the user gets nothing
}

type page struct {
	Recipients []recipient `json:"recipients"`
}

// downloads are what the recipients on one page have said of one file.
type downloads struct {
	Rejected   []identity.URI `json:"rejected,omitempty"`
	Downloaded []identity.URI `json:"downloaded,omitempty"`
}

const (
	pageSize = 16 // on average

	fileKind procedure.Kind = "mcdata-controlling.file" // has only the timer TDC2
)

var (
	sentMessages = shelf("mcdata-controlling.sent", "the sent message", func(s *sent) bool {
		return s.Sender != "" && s.List != "" && s.Rejections >= 0 && s.Rejections <= s.Recipients && s.Recipients < 1<<24 && (s.File || !s.Available)
	})
	pages = shelf("mcdata-controlling.recipients", "the list of recipients", func(p *page) bool {
		return !slices.ContainsFunc(p.Recipients, func(r recipient) bool { return r.ID == "" })
	})
	fileReports = shelf("mcdata-controlling.downloads", "the list of downloads", func(d *downloads) bool { return len(d.Rejected)+len(d.Downloaded) > 0 })
	listUses    = counter("mcdata-controlling.uses")
	sentCount   = counter("mcdata-controlling.count")
)

func (s *sent) pages() int { return s.Recipients/pageSize + 1 }

func (s *sent) pageOf(user identity.URI) int {
	return int(crc32.ChecksumIEEE([]byte(user.Key()))>>1) % s.pages()
}

func (s *sent) recipientsOn(r *engine.Run, n int) []recipient {
	p, _ := pages.Get(r, s.Sender.Key(), numbered(s.List, n))
	return p.Recipients
}

func (s *sent) downloadsOn(r *engine.Run, n int) downloads {
	d, _ := fileReports.Get(r, s.Sender.Key(), numbered(s.ID.key(), n))
	return d
}

func (s *sent) timer(kind procedure.Kind) procedure.Key {
	return procedure.Key{Owner: s.Sender.Key(), Kind: kind, ID: s.ID.key() + " " + stamp(s.At)}
}

func (s *sent) put(r *engine.Run) { sentMessages.Put(r, s.Sender.Key(), s.ID.key(), *s) }

// keep stores a new message in place of any with its IDs, for a day or while its file is available.
func (s *sent) keep(r *engine.Run, recipients []recipient, available time.Duration) {
	var list strings.Builder
	for _, to := range recipients {
		list.WriteString(string(to.ID) + " " + string(to.Function) + " ")
	}
	owner := s.Sender.Key()
	s.List, s.Recipients, s.Available = engine.Digest(list.String(), 16), len(recipients), available > 0
	if listUses.add(r, owner, s.List, 1) == 1 {
		spread := make([]page, s.pages())
		for _, to := range recipients {
			p := &spread[s.pageOf(to.ID)]
			p.Recipients = append(p.Recipients, to)
		}
		for n, p := range spread {
			pages.Put(r, owner, numbered(s.List, n), p)
		}
	}
	if old, found := sentMessages.Get(r, owner, s.ID.key()); found {
		old.forget(r)
	}
	sentCount.add(r, owner, "", 1)
	s.put(r)
	if s.Available {
		r.SetTimer(s.timer(fileKind), available)
	}
	r.SetTimer(s.timer(sentMessages.Kind), max(day, available))
}

func (s *sent) forget(r *engine.Run) {
	owner := s.Sender.Key()
	unused := listUses.add(r, owner, s.List, -1) == 0
	for n := range s.pages() {
		if unused {
			pages.Delete(r, owner, numbered(s.List, n))
		}
		if s.File {
			fileReports.Delete(r, owner, numbered(s.ID.key(), n))
		}
	}
	sentCount.add(r, owner, "", -1)
	sentMessages.Delete(r, owner, s.ID.key())
	r.SetTimer(s.timer(fileKind), 0)
	r.SetTimer(s.timer(sentMessages.Kind), 0)
}

// note stores that a recipient has rejected the file, or else downloaded it.
func (s *sent) note(r *engine.Run, user identity.URI, rejected bool) {
	n := s.pageOf(user)
	d := s.downloadsOn(r, n)
	users := &d.Downloaded
	if rejected {
		users = &d.Rejected
	}
	if slices.ContainsFunc(*users, user.Equal) {
		return
	}
	*users = append(slices.Clip(*users), user)
	fileReports.Put(r, s.Sender.Key(), numbered(s.ID.key(), n), d)
	if rejected {
		s.Rejections++
		s.put(r)
	}
}

func (s *sent) announce(r *engine.Run, recipients []recipient, rejected []identity.URI) {
	attrs := append(s.ID.attrs(), slog.String("service", map[bool]string{false: "sds", true: "fd"}[s.File]), engine.Text("sender", s.Sender))
	if recipients != nil {
		ids := make([]identity.URI, len(recipients))
		for i, to := range recipients {
			ids[i] = to.ID
		}
		attrs = append(attrs, slog.Any("recipients", ids))
	}
	if s.Group != "" {
		attrs = append(attrs, engine.Text("group", s.Group))
	}
	if rejected != nil {
		attrs = append(attrs, slog.Any("rejected", rejected))
	}
	r.Announce("sent", attrs...)
}

func (s *sent) announceTimer(r *engine.Run, after time.Duration) {
	r.AnnounceTimer("TDC2", after, append(s.ID.attrs(), engine.Text("user", s.Sender))...)
}

// letGo says that the message needs its file no longer, unless the URL is protected end to end.
func (s *sent) letGo(r *engine.Run) {
	if s.URL != "" {
		r.Announce("file", slog.String("url", s.URL))
	}
}

func numbered(id string, n int) string { return id + " " + strconv.Itoa(n) }
