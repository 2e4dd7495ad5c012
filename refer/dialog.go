package refer

import (
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

// A Dialog is the value of Target-Dialog (RFC 4538). The zero Dialog is absent.
// Senders differ on whose tag is the local one, so look a dialog up both ways.
type Dialog struct {
	CallID    string
	LocalTag  string
	RemoteTag string
}

// More than RFC 3261 allows: senders use "#", "$" and base64, and a dialog is only
// looked up. None of these characters can end its field.
var (
	callIDChars = sipsyntax.Alphanumerics("-.!%*_+`'~()<>:\\\"/[]?{}@=#$&^|")
	tagChars    = sipsyntax.Alphanumerics("-.!%*_+`'~():/[]?{}@=#$&^|")
)

// readDialog refuses what names two dialogs: the host checks that the session
// is the sender's, and its SIP stack may take the other one.
func readDialog(h sipmsg.Header) (d Dialog, _ error) {
	for value := range h.Values("Target-Dialog") {
		if value == "" {
			continue
		}
		callID, params, _ := strings.Cut(value, ";")
		local, locals := sipsyntax.Param(params, "local-tag")
		remote, remotes := sipsyntax.Param(params, "remote-tag")
		next := Dialog{sipsyntax.Trim(callID), local, remote}
		if err := next.check(); err != nil {
			return Dialog{}, err
		}
		if locals > 1 || remotes > 1 || d != (Dialog{}) && d != next {
			return Dialog{}, fault.Malformed("Target-Dialog names two dialogs")
		}
		d = next
	}
	return d, nil
}

func (d Dialog) check() error {
	if !callIDChars.Has(d.CallID) || tagChars.Span(d.LocalTag+d.RemoteTag) != len(d.LocalTag+d.RemoteTag) {
		return fault.Malformed("Target-Dialog has no Call-ID, or an illegal character in it or in a tag")
	}
	return nil
}

func (d Dialog) addTo(h *sipmsg.Header) error {
	if d == (Dialog{}) {
		return nil
	}
	value := d.CallID
	if d.LocalTag != "" {
		value += ";local-tag=" + d.LocalTag
	}
	if d.RemoteTag != "" {
		value += ";remote-tag=" + d.RemoteTag
	}
	h.Add("Target-Dialog", value)
	return d.check()
}
