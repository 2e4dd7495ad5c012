package refer

import (
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

// A Dialog is the value of Target-Dialog (RFC 4538). The zero Dialog is absent.
type Dialog struct {
	CallID    string
	LocalTag  string
	RemoteTag string
}

var callIDChars = sipsyntax.Alphanumerics("-.!%*_+`'~()<>:\\\"/[]?{}@=")

func parseDialog(value string) (d Dialog, _ error) {
	if value == "" {
		return d, nil
	}
	callID, params, _ := strings.Cut(value, ";")
	d.CallID = sipsyntax.Trim(callID)
	d.LocalTag, _ = sipsyntax.Param(params, "local-tag")
	d.RemoteTag, _ = sipsyntax.Param(params, "remote-tag")
	return d, d.check()
}

func (d Dialog) check() error {
	if !callIDChars.Has(d.CallID) || sipsyntax.Token.Span(d.LocalTag+d.RemoteTag) != len(d.LocalTag+d.RemoteTag) {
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
