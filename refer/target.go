package refer

import (
	"slices"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

const maxHeaders = 256

func errTooManyHeaders() error { return fault.TooLarge("a URI with more than %d headers", maxHeaders) }

// A Target is a URI with the request that is embedded in it. The zero Target
// names nobody, and cannot be encoded.
type Target struct {
	// URI has no URI headers. It is as the client wrote it, and may be no identity.
	URI identity.URI

	// Header has the URI headers but for the body and those that describe it.
	// The client wrote them, and they may hold any byte: copy none unchecked.
	Header sipmsg.Header

	Info  *mcpttinfo.Info // nil if there is none
	SDP   string          // the offer: the first that is for the session
	Parts []sipmsg.Part   // the other bodies

	secret bool // it was read from a hop with a key
}

// Method returns the method that the target asks for, in upper case: that of its
// method parameter or URI header, and INVITE without one. Of several it returns
// the first that is not INVITE, so that no other request passes for a call.
func (t Target) Method() sipmsg.Method {
	var methods []string
	_, host, hasUser := strings.Cut(string(t.URI), "@")
	if !hasUser {
		host = string(t.URI)
	}
	_, params, _ := strings.Cut(host, ";")
	for param := range strings.SplitSeq(params, ";") {
		if name, value, _ := strings.Cut(param, "="); sipsyntax.EqualFold(unescaped(name), "method") {
			methods = append(methods, unescaped(value))
		}
	}
	for _, method := range slices.AppendSeq(methods, t.Header.Values("method")) {
		if method != "" && !sipsyntax.EqualFold(method, string(sipmsg.INVITE)) {
			return sipmsg.Method(strings.Map(upperASCII, method))
		}
	}
	return sipmsg.INVITE
}

// unescaped leaves a broken escape as it is.
func unescaped(s string) string {
	if plain, ok := sipsyntax.Unescape(s); ok {
		return plain
	}
	return s
}

// upperASCII, unlike unicode.ToUpper, does not make an I of U+0131.
func upperASCII(r rune) rune {
	if 'a' <= r && r <= 'z' {
		return r - 'a' + 'A'
	}
	return r
}

// ParseTarget reads one URI of a list. It verifies and decrypts nothing; [Read]
// does all of this for each target of a REFER.
//
// The error wraps mcx.ErrMalformed or mcx.ErrTooLarge, or is
// [optional.ErrEncrypted] if the URI itself is still encrypted.
func ParseTarget(uri identity.URI) (Target, error) {
	if xmlsec.IsEncryptedURI(string(uri)) {
		return Target{}, optional.ErrEncrypted
	}
	t, parts, err := split(string(uri))
	if err == nil {
		err = t.readParts(parts)
	}
	if err != nil {
		return Target{}, err
	}
	return t, nil
}

// readTarget decrypts both layers. No signature of the REFER covers a direct
// target's bodies, so they need their own.
func readTarget(uri string, hop *xmlsec.Hop, direct bool) (Target, error) {
	uri, err := hop.DecryptURI(uri)
	if err != nil {
		return Target{}, err
	}
	t, parts, err := split(uri)
	if err == nil && (direct || slices.ContainsFunc(parts, xmlenc.IsSignatures)) {
		err = hop.Verify(parts)
	}
	if err == nil {
		err = t.readParts(parts)
	}
	if err == nil {
		t.Info, err = t.Info.Decrypt(hop)
	}
	t.secret = hop.Encrypts()
	if t.secret && t.Info != nil {
		// On such a hop these come encrypted with the URI, though F.1.3 does not list them.
		xmlenc.MakeSecret((*xmlenc.Value[identity.URI])(&t.Info.AssociatedGroup))
		xmlenc.MakeSecret((*xmlenc.Value[identity.URI])(&t.Info.Controller))
	}
	return t, err
}

// split undoes the escaping of RFC 3261 19.1.1, once.
func split(uri string) (t Target, _ []sipmsg.Part, _ error) {
	base, headers := sipsyntax.CutHeaders(uri)
	if _, ok := sipsyntax.Unescape(base); !ok {
		return t, nil, fault.Malformed("the URI has a broken percent-escape")
	}
	if strings.Count(headers, "&") >= maxHeaders {
		return t, nil, errTooManyHeaders()
	}
	t.URI = identity.URI(base)
	var embedded sipmsg.Message
	for pair := range strings.SplitSeq(headers, "&") {
		name, value, _ := strings.Cut(pair, "=")
		name, nameOK := sipsyntax.Unescape(name)
		value, valueOK := sipsyntax.Unescape(value)
		switch f := (sipmsg.Field{Name: name, Value: value}); {
		case !nameOK || !valueOK:
			return t, nil, fault.Malformed("a URI header has a broken percent-escape")
		case f.Name == "":
		case f.Is("body") && embedded.Body != nil:
			return t, nil, fault.Malformed("the URI has two bodies")
		case f.Is("body"):
			embedded.Body = []byte(f.Value)
		case describesBody(f):
			value = sipsyntax.Trim(value)
			if value != "" || !f.Is("Content-Type") {
				embedded.Header.Add(name, value)
			}
		default:
			t.Header = append(t.Header, f)
		}
	}
	if embedded.Body != nil && embedded.Header.Get("Content-Type") == "" {
		embedded.Header.Add("Content-Type", string(sipmsg.TypeMCPTTInfo))
	}
	parts, err := embedded.Parts()
	return t, parts, err
}

func describesBody(f sipmsg.Field) bool {
	return f.Is("Content-Type") || f.Is("Content-Length") || f.Is("Content-Encoding") || strings.HasPrefix(sipsyntax.Lower(f.Name), "content-")
}

// isOffer tells the session's description from one for early media (RFC 3959).
func isOffer(sdp sipmsg.Part) bool {
	sdp.Type = sipmsg.TypeSDP // a user may have spelt it otherwise
	return sdp.Disposition() == sipmsg.DispositionSession
}

func (t *Target) readParts(parts []sipmsg.Part) (err error) {
	if t.Info, err = mcpttinfo.Find(parts, mcx.MCPTT); err != nil {
		return err
	}
	for _, p := range parts {
		switch {
		case p.Type == sipmsg.TypeSDP && t.SDP == "" && isOffer(p):
			t.SDP = string(p.Body)
		case p.Type != sipmsg.TypeMCPTTInfo && !xmlenc.IsSignatures(p):
			t.Parts = append(t.Parts, p)
		}
	}
	return nil
}
