package mcxtest

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// A Draft is a message whose bodies are still typed and in clear. Its methods return
// a changed copy, so one draft can be the base of a whole table of cases. A draft
// that is built twice has the same Via and Call-ID, like a retransmission. A method that
// is given what it cannot use returns a draft that cannot be built, and building says why.
// The zero Draft cannot be built either.
type Draft struct {
	Method sipmsg.Method // empty in a response
	URI    identity.URI  // the Request-URI
	Status sipmsg.Status // zero in a request
	Header sipmsg.Header

	// The bodies, in the order in which they are written. Each may be empty.
	SDP      string
	Info     *mcpttinfo.Info
	Targets  []identity.URI // the resource list
	Location *location.Document
	Parts    []sipmsg.Part // written as they are: signed if they are XML, never encrypted

	Hop *xmlsec.Hop // nil in clear

	documents []typedDocument
	referred  bool  // the call is asked for by a REFER
	err       error // the first misuse of a method, which building reports
}

// failed returns a draft that cannot be built.
func (d Draft) failed(err error) Draft {
	d.err = cmp.Or(d.err, err)
	return d
}

type typedDocument struct {
	mediaType sipmsg.MediaType
	procedure.Marshaler
}

// To returns the request with another Request-URI and To.
func (d Draft) To(uri identity.URI) Draft {
	d.URI = uri
	return d.With("To", bracket(uri))
}

// With returns the draft with this header in place of any of the same name.
func (d Draft) With(name, value string) Draft {
	d.Header = slices.Clone(d.Header)
	d.Header.Set(name, value)
	return d
}

// Add returns the draft with one more header, beside any of the same name.
func (d Draft) Add(name, value string) Draft {
	d.Header = append(slices.Clip(d.Header), sipmsg.Field{Name: name, Value: value})
	return d
}

// Without returns the draft without these headers.
func (d Draft) Without(names ...string) Draft {
	for _, name := range names {
		d.Header.Delete(name)
	}
	return d
}

// WithWarning returns the response with one more Warning.
func (d Draft) WithWarning(code warning.Code) Draft {
	return d.Add("Warning", warning.New(Controlling.Host(), code).String())
}

// WithSDP returns the draft with another offer or answer, or with none for "".
func (d Draft) WithSDP(sdp string) Draft {
	d.SDP = sdp
	return d
}

// WithInfo returns the draft with a copy of its info body that edit has changed. A
// draft with no such body gets an mcptt-info.
func (d Draft) WithInfo(edit func(*mcpttinfo.Info)) Draft {
	info := mcpttinfo.Info{Service: mcx.MCPTT}
	if d.Info != nil {
		info = *d.Info
		info.NonAcknowledgedUsers = slices.Clone(info.NonAcknowledgedUsers)
	}
	if edit != nil {
		edit(&info)
	}
	d.Info = &info
	return d
}

// WithoutInfo returns the draft without its info body.
func (d Draft) WithoutInfo() Draft {
	d.Info = nil
	return d
}

// About returns the draft with the group or user that it is for in its info body
// (mcptt-request-uri).
func (d Draft) About(id identity.URI) Draft {
	return d.WithInfo(func(i *mcpttinfo.Info) { i.RequestURI = optional.Of(id) })
}

// CalledBy returns the draft with the user whom a server sends it for in its info
// body (mcptt-calling-user-id).
func (d Draft) CalledBy(user identity.URI) Draft {
	return d.WithInfo(func(i *mcpttinfo.Info) { i.CallingUser = optional.Of(user) })
}

// WithTargets returns the draft with a resource list of these URIs, or with no list
// if there are none.
func (d Draft) WithTargets(targets ...identity.URI) Draft {
	d.Targets = targets
	return d
}

// WithLocation returns the draft with a location body, such as a [Report].
func (d Draft) WithLocation(doc *location.Document) Draft {
	d.Location = doc
	return d
}

// WithDocument returns the draft with one more XML body, which is encrypted for the
// draft's hop when it is built.
func (d Draft) WithDocument(mediaType sipmsg.MediaType, doc procedure.Marshaler) Draft {
	d.documents = append(slices.Clip(d.documents), typedDocument{mediaType, doc})
	return d
}

// WithPart returns the draft with one more body, which may hold any bytes.
func (d Draft) WithPart(mediaType sipmsg.MediaType, body string) Draft {
	d.Parts = append(slices.Clip(d.Parts), sipmsg.Part{Type: mediaType, Body: []byte(body)})
	return d
}
