package mcpttinfo

import (
	"bytes"

	"github.com/mcx/mcx"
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
