package refer

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// What stays unescaped in a URI header: less than RFC 3261 allows, because
// readers disagree on "+" and "?".
var headerChars = sipsyntax.Alphanumerics("-_.!~*'()/:")

// encode returns the URI with everything embedded, and its XML protected.
func (t *Target) encode(hop *xmlsec.Hop, direct bool) (identity.URI, error) {
	if t.secret && !(*xmlenc.Hop)(hop).MayCarrySecrets() {
		return "", xmlsec.ErrExposed
	}
	if err := t.check(); err != nil {
		return "", err
	}
	embedded, err := t.bodies(hop, direct)
	if err != nil {
		return "", err
	}
	fields := slices.Concat(t.Header, embedded.Header)
	if len(embedded.Body) > 0 {
		fields.Add("body", string(embedded.Body))
	}
	if len(fields) > maxHeaders {
		return "", errTooManyHeaders()
	}
	uri, separator := []byte(t.URI), byte('?')
	for _, f := range fields {
		uri = append(append(uri, separator), sipsyntax.Escape(f.Name, headerChars)+"="+sipsyntax.Escape(f.Value, headerChars)...)
		separator = '&'
	}
	return identity.URI(uri), nil
}

// check refuses a target that would read back as another.
func (t *Target) check() error {
	if _, err := identity.Parse(string(t.URI)); err != nil {
		return err
	}
	switch base, _ := sipsyntax.CutHeaders(string(t.URI)); {
	case base != string(t.URI):
		return errors.New("the URI has headers of its own: put them in Header")
	case xmlsec.IsEncryptedURI(base):
		return errors.New("the URI has the form of an encrypted one")
	case t.Info != nil && t.Info.Service != mcx.MCPTT:
		return errors.New("its Info is no mcptt-info: put another document in Parts")
	}
	for _, f := range t.Header {
		if f.Name == "" || f.Is("body") || describesBody(f) {
			return fmt.Errorf("%q cannot be the name of a header here", fault.Name(f.Name))
		}
	}
	for _, p := range t.Parts {
		// A body that stands alone and has no type is read as mcptt-info.
		alone := len(t.Parts) == 1 && t.Info == nil && t.SDP == ""
		kind := readAs(p.Type)
		if kind == sipmsg.TypeMCPTTInfo || kind == sipmsg.TypeSDP && t.SDP == "" && isOffer(p) || kind == "" && alone {
			return fmt.Errorf("the part %v would be read as Info or SDP", p)
		}
	}
	return checkParts(t.Parts)
}

func (t *Target) bodies(hop *xmlsec.Hop, direct bool) (embedded sipmsg.Message, err error) {
	var parts []sipmsg.Part
	if t.Info != nil {
		body, err := t.Info.Marshal(hop)
		if err != nil {
			return embedded, err
		}
		parts = append(parts, sipmsg.Part{Type: sipmsg.TypeMCPTTInfo, Body: body})
	}
	if t.SDP != "" {
		parts = append(parts, sipmsg.Part{Type: sipmsg.TypeSDP, Body: []byte(t.SDP)})
	}
	parts = append(parts, t.Parts...)
	if direct {
		if parts, err = hop.Sign(parts); err != nil {
			return embedded, err
		}
	}
	err = embedded.SetParts(parts...)
	return embedded, err
}
