package refer

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

const maxHeaders = 256

// A Target is a URI with the request that is embedded in it.
type Target struct {
	// URI has no URI headers. It is as the client wrote it, and may be no identity.
	URI identity.URI

	// Header has the URI headers but for the body and those that describe it.
	// The client wrote them, and they may hold any byte: copy none unchecked.
	Header sipmsg.Header

	Info  *mcpttinfo.Info // nil if there is none
	SDP   string
	Parts []sipmsg.Part // the other bodies

	secret bool // it was read from a hop with a key
}

// Method returns the method that the target asks for: that of its method
// parameter or URI header, and INVITE without one.
func (t Target) Method() sipmsg.Method {
	method, ok := t.URI.Param("method")
	if !ok {
		method = t.Header.Get("method")
	}
	if method, _ = sipsyntax.Unescape(method); method == "" {
		return sipmsg.INVITE
	}
	return sipmsg.Method(strings.ToUpper(method))
}

// ParseTarget reads one URI of a list, and decrypts nothing. [Read] does this
// for each target of a REFER.
func ParseTarget(uri identity.URI) (Target, error) {
	t, parts, err := split(string(uri))
	if err == nil {
		err = t.readParts(parts)
	}
	return t, err
}

// readTarget decrypts both layers. No signature of the REFER covers a direct
// target's bodies, so they need their own.
func readTarget(uri string, hop *xmlsec.Hop, direct bool) (Target, error) {
	uri, err := hop.DecryptURI(uri)
	if err != nil {
		return Target{}, err
	}
	t, parts, err := split(uri)
	if err == nil && (direct || slices.ContainsFunc(parts, isSignatures)) {
		err = hop.Verify(parts)
	}
	if err == nil {
		err = t.readParts(parts)
	}
	if err == nil {
		t.Info, err = t.Info.Decrypt(hop)
	}
	t.secret = hop.Encrypts()
	return t, err
}

// split undoes the escaping of RFC 3261 19.1.1, once.
func split(uri string) (t Target, _ []sipmsg.Part, _ error) {
	if _, ok := sipsyntax.Unescape(uri); !ok {
		return t, nil, fault.Malformed("the URI has a broken percent-escape")
	}
	base, headers := sipsyntax.CutHeaders(uri)
	if strings.Count(headers, "&") >= maxHeaders {
		return t, nil, fault.TooLarge("a URI with more than %d headers", maxHeaders)
	}
	t.URI = identity.URI(base)
	var embedded sipmsg.Message
	for pair := range strings.SplitSeq(headers, "&") {
		var f sipmsg.Field
		f.Name, f.Value, _ = strings.Cut(pair, "=")
		f.Name, _ = sipsyntax.Unescape(f.Name)
		f.Value, _ = sipsyntax.Unescape(f.Value)
		switch {
		case f.Name == "":
		case f.Is("body") && embedded.Body != nil:
			return t, nil, fault.Malformed("the URI has two bodies")
		case f.Is("body"):
			embedded.Body = []byte(f.Value)
		case describesBody(f):
			embedded.Header.Add(f.Name, sipsyntax.Trim(f.Value))
		default:
			t.Header = append(t.Header, f)
		}
	}
	if embedded.Header.Get("Content-Type") == "" {
		embedded.Header.Set("Content-Type", string(sipmsg.TypeMCPTTInfo))
	}
	parts, err := embedded.Parts()
	return t, parts, err
}

func describesBody(f sipmsg.Field) bool {
	return f.Is("Content-Type") || f.Is("Content-Length") || f.Is("Content-Encoding") || strings.HasPrefix(strings.ToLower(f.Name), "content-")
}

func (t *Target) readParts(parts []sipmsg.Part) (err error) {
	if t.Info, err = mcpttinfo.Find(parts, mcx.MCPTT); err != nil {
		return err
	}
	for _, p := range parts {
		switch {
		case p.Type == sipmsg.TypeSDP && t.SDP == "":
			t.SDP = string(p.Body)
		case p.Type != sipmsg.TypeMCPTTInfo && !isSignatures(p):
			t.Parts = append(t.Parts, p)
		}
	}
	return nil
}

// What stays unescaped in a URI header: less than RFC 3261 allows, because
// readers disagree on "+" and "?".
var headerChars = sipsyntax.Alphanumerics("-_.!~*'()/:")

// encode returns the URI with everything embedded, and its XML protected.
func (t *Target) encode(hop *xmlsec.Hop, direct bool) (identity.URI, error) {
	if _, err := identity.Parse(string(t.URI)); err != nil {
		return "", err
	}
	if base, _ := sipsyntax.CutHeaders(string(t.URI)); base != string(t.URI) {
		return "", fault.Malformed("the URI has headers of its own")
	}
	if t.secret && !(*xmlenc.Hop)(hop).MayCarrySecrets() {
		return "", xmlsec.ErrExposed
	}
	for _, f := range t.Header {
		if f.Name == "" || f.Is("body") || describesBody(f) {
			return "", fmt.Errorf("%q cannot be the name of a header here", fault.Name(f.Name))
		}
	}
	embedded, err := t.bodies(hop, direct)
	if err != nil {
		return "", err
	}
	fields := slices.Concat(t.Header, embedded.Header)
	if len(embedded.Body) > 0 {
		fields.Add("body", string(embedded.Body))
	}
	uri, separator := []byte(t.URI), byte('?')
	for _, f := range fields {
		uri = append(append(uri, separator), sipsyntax.Escape(f.Name, headerChars)+"="+sipsyntax.Escape(f.Value, headerChars)...)
		separator = '&'
	}
	return identity.URI(uri), nil
}

func (t *Target) bodies(hop *xmlsec.Hop, direct bool) (embedded sipmsg.Message, err error) {
	var parts []sipmsg.Part
	if t.Info != nil {
		body, err := t.Info.Marshal(hop)
		if err != nil {
			return embedded, err
		}
		parts = append(parts, sipmsg.Part{Type: mcpttinfo.MediaType(t.Info.Service), Body: body})
	}
	if t.SDP != "" {
		parts = append(parts, sipmsg.Part{Type: sipmsg.TypeSDP, Body: []byte(t.SDP)})
	}
	if parts = append(parts, t.Parts...); direct {
		if parts, err = hop.Sign(parts); err != nil {
			return embedded, err
		}
	}
	err = embedded.SetParts(parts...)
	return embedded, err
}
