package answermode

import (
	"strconv"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

const (
	pocNamespace = "urn:oma:params:xml:ns:poc:poc-settings"
	mcsNamespace = "urn:3gpp:mcsSettings:1.0"
)

// Settings are an application/poc-settings+xml body (RFC 4354), which a client
// publishes. The nil and the zero Settings are empty.
type Settings struct {
	Entities []Entity
}

// An Entity is the settings of one client.
type Entity struct {
	ID   string
	Mode Mode

	SessionsBarred       optional.Value[bool] // incoming-session-barring
	AlertsBarred         optional.Value[bool] // incoming-personal-alert-barring
	SimultaneousSessions optional.Value[bool] // simultaneous-sessions-support

	ProfileIndex optional.Value[uint8] // selected-user-profile-index
	Multiplex    optional.Value[bool]  // multiplex-support

	unknown []xmltree.Element // of other namespaces
}

// Mode returns the user's setting. If the entities disagree it is [Manual],
// which opens no microphone.
func (s *Settings) Mode() (mode Mode) {
	if s != nil {
		for _, e := range s.Entities {
			if e.Mode.known() && mode != Manual {
				mode = e.Mode
			}
		}
	}
	return mode
}

// A toggle is a setting with an "active" attribute, in an element of its own.
type toggle struct {
	outer, inner string
	value        *optional.Value[bool]
}

func (e *Entity) toggles() [3]toggle {
	return [...]toggle{
		{"isb-settings", "incoming-session-barring", &e.SessionsBarred},
		{"ipab-settings", "incoming-personal-alert-barring", &e.AlertsBarred},
		{"sss-settings", "simultaneous-sessions-support", &e.SimultaneousSessions},
	}
}

// ParseSettings reads a poc-settings document. It also takes "auto-answer" and
// "manual-answer", which is how TS 24.379 spells the modes; any other mode is
// absent. The error wraps mcx.ErrMalformed or mcx.ErrTooLarge.
func ParseSettings(data []byte) (*Settings, error) {
	doc, err := xmltree.Parse(data, pocNamespace)
	if err != nil {
		return nil, err
	}
	defer doc.Release()
	if err := doc.Root().Expect(pocNamespace, "poc-settings"); err != nil {
		return nil, err
	}
	s := new(Settings)
	for n := range doc.Root().Children() {
		if !n.Is(pocNamespace, "entity") {
			continue
		}
		var e Entity
		e.ID, _ = n.Attr("id")
		for child := range n.Children() {
			if err := e.read(child); err != nil {
				return nil, err
			}
		}
		s.Entities = append(s.Entities, e)
	}
	return s, nil
}

func (e *Entity) read(n xmltree.Node) error {
	switch {
	case n.Is(mcsNamespace, "multiplex-support"):
		return readBool(&e.Multiplex, n, n.Text())
	case n.Is(mcsNamespace, "selected-user-profile-index"):
		if inner, count := n.Child(mcsNamespace, "user-profile-index"); count == 1 {
			n = inner
		}
		index, err := strconv.ParseUint(n.Text(), 10, 8)
		if err != nil {
			return n.Malformed("is not one number from 0 to 255")
		}
		return setOnce(&e.ProfileIndex, n, uint8(index))
	case n.Space() == pocNamespace:
		for inner := range n.Children() {
			if err := e.readSetting(n.Local(), inner); err != nil {
				return err
			}
		}
	case n.Space() != "":
		e.unknown = append(e.unknown, n.Detach())
	}
	return nil
}

func (e *Entity) readSetting(outer string, n xmltree.Node) error {
	for _, t := range e.toggles() {
		if outer == t.outer && n.Is(pocNamespace, t.inner) {
			active, _ := n.Attr("active")
			return readBool(t.value, n, active)
		}
	}
	if outer != "am-settings" || !n.Is(pocNamespace, "answer-mode") {
		return nil
	}
	var mode Mode
	switch strings.ToLower(n.Text()) {
	case "automatic", "auto-answer":
		mode = Automatic
	case "manual", "manual-answer":
		mode = Manual
	default:
		return nil
	}
	if e.Mode != "" && e.Mode != mode {
		return n.Malformed("is repeated with another value")
	}
	e.Mode = mode
	return nil
}

func readBool(v *optional.Value[bool], n xmltree.Node, text string) error {
	b, ok := xmltree.Bool(text)
	if !ok {
		return n.Malformed("is not true or false")
	}
	return setOnce(v, n, b)
}

func setOnce[T comparable](v *optional.Value[T], n xmltree.Node, value T) error {
	if old, err := v.Get(); err == nil && old != value {
		return n.Malformed("is repeated with another value")
	}
	*v = optional.Of(value)
	return nil
}

// Marshal writes the document. Nothing in it is ever encrypted, so it takes no hop.
func (s *Settings) Marshal() ([]byte, error) {
	var w xmltree.Writer
	w.Document(pocNamespace, 512)
	w.Start("poc-settings")
	if s != nil {
		for i := range s.Entities {
			s.Entities[i].write(&w)
		}
	}
	w.End()
	return w.Bytes()
}

func (e *Entity) write(w *xmltree.Writer) {
	w.Start("entity")
	w.Attr("id", e.ID)
	toggles := e.toggles()
	toggles[0].write(w)
	if e.Mode.known() {
		w.Start("am-settings")
		w.Leaf("answer-mode", string(e.Mode))
		w.End()
	} else if e.Mode != "" {
		w.Fail(fault.Malformed("the answer mode is neither %s nor %s", Automatic, Manual))
	}
	toggles[1].write(w)
	toggles[2].write(w)
	start := func(local string) { w.StartIn(xmltree.Name{Space: mcsNamespace, Local: local}, "") }
	if index, err := e.ProfileIndex.Get(); err == nil {
		start("selected-user-profile-index")
		start("user-profile-index")
		w.Text(strconv.Itoa(int(index)))
		w.End()
		w.End()
	}
	if multiplex, err := e.Multiplex.Get(); err == nil {
		start("multiplex-support")
		w.Text(strconv.FormatBool(multiplex))
		w.End()
	}
	xmlenc.Clear().WriteAll(w, e.unknown)
	w.End()
}

func (t toggle) write(w *xmltree.Writer) {
	if active, err := t.value.Get(); err == nil {
		w.Start(t.outer)
		w.Start(t.inner)
		w.Attr("active", strconv.FormatBool(active))
		w.End()
		w.End()
	}
}
