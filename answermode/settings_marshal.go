package answermode

import (
	"strconv"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// Marshal writes the document, as RFC 4354's schema has it. Nothing in it is ever
// encrypted, so it takes no hop. A mode other than the two, and an ID that XML
// cannot hold, are errors that wrap mcx.ErrMalformed.
func (s *Settings) Marshal() ([]byte, error) {
	var w xmltree.Writer
	w.Document(pocNamespace, 512)
	w.Start("poc-settings")
	if s != nil {
		for i := range s.Entities {
			s.Entities[i].write(&w)
		}
		xmlenc.Clear().WriteAll(&w, s.unknown)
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
	if index, ok := present(w, e.ProfileIndex); ok {
		start("selected-user-profile-index")
		start("user-profile-index")
		w.Text(strconv.Itoa(int(index)))
		w.End()
		w.End()
	}
	if multiplex, ok := present(w, e.Multiplex); ok {
		start("multiplex-support")
		w.Text(strconv.FormatBool(multiplex))
		w.End()
	}
	xmlenc.Clear().WriteAll(w, e.unknown)
	w.End()
}

func (t toggle) write(w *xmltree.Writer) {
	if active, ok := present(w, *t.value); ok {
		w.Start(t.outer)
		w.Start(t.inner)
		w.Attr("active", strconv.FormatBool(active))
		w.End()
		w.End()
	}
}

// present returns a value to write. One that was copied from another document
// and is still encrypted must not pass for absent.
func present[T any](w *xmltree.Writer, v optional.Value[T]) (T, bool) {
	value, err := v.Get()
	if !v.IsZero() {
		w.Fail(err)
	}
	return value, err == nil
}
