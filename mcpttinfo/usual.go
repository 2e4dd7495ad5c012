package mcpttinfo

import (
	"bytes"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
)

// parseUsual reads a document that has only known elements, each once, in clear
// and with no prefix. For any other it returns nil, and parseTree takes over. A
// fuzz test shows that the two agree.
func parseUsual(data []byte) *Info {
	if bytes.Contains(data, []byte("Encrypted")) {
		return nil // before anything is copied
	}
	for _, service := range [...]mcx.Service{mcx.MCPTT, mcx.MCData} {
		s := schemaOf(service)
		if params, ok := xmltree.Between(data, s.usualStart, s.usualEnd); ok {
			if info := (&Info{Service: service}); s.readUsual(&params, info, false) && params.Done() {
				return info
			}
		}
	}
	return nil
}

// readUsual reads the children of Params or of its anyExt.
func (s *schema) readUsual(u *xmltree.Usual, info *Info, inExt bool) bool {
	for name := u.Open(); name != ""; name = u.Open() {
		var ok bool
		if e := s.named(name); e != nil && e.setFirst != nil {
			text := usualValue(u)
			ok = text != "" && e.setFirst(info, text)
		} else {
			ok = name == "anyExt" && !inExt && u.Take(">") && s.readUsual(u, info, true)
		}
		if !ok || !u.Close(name) {
			return false
		}
	}
	return true
}

// usualValue reads the rest of a start tag and the value, bare or in its child.
func usualValue(u *xmltree.Usual) (text string) {
	if !u.Take(">") && !u.Take(` type="Normal">`) {
		return ""
	}
	child := u.Open()
	if child == "" {
		return u.Value()
	}
	if holdsValue(child) && u.Take(">") {
		text = u.Value()
		if u.Close(child) {
			return text
		}
	}
	return ""
}

// appendUsual writes a document that has only known elements, with values that need no
// escaping. For any other it reports false, and appendAny takes over. A fuzz test shows
// that the two agree.
func (i *Info) appendUsual(b []byte, hop *xmlenc.Hop) (_ []byte, ok bool) {
	if i.unknown != nil {
		return nil, false
	}
	s, present, start := i.schema(), i.present(), len(b)
	if present == 0 {
		return nil, false
	}
	ok = true
	add := func(e *element) {
		ok = ok && e.appendUsual != nil
		if ok {
			b, ok = e.appendUsual(b, i, hop)
		}
	}
	b = append(append(append(b, xmltree.Declaration...), s.usualStart[0]...), s.usualStart[1]...)
	for e := range s.childrenIn(present) {
		add(e)
	}
	if present&s.inExt != 0 {
		b = append(b, "<anyExt>"...)
		for e := range s.in(present & s.inExt) {
			add(e)
		}
		b = append(b, "</anyExt>"...)
	}
	b = append(append(b, s.usualEnd[0]...), s.usualEnd[1]...)
	return b, ok && len(b)-start <= xmltree.MaxSize
}
