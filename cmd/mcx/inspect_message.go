package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/charset"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// message goes on after a part that it cannot read, and returns all the causes.
func (in inspector) message(msg *sipmsg.Message) error {
	in.line(startLine(msg))
	var problems []error
	for _, f := range msg.Header {
		problems = append(problems, in.nested().field(f))
	}
	parts, err := msg.Parts()
	return errors.Join(append(problems, err, in.parts(parts), in.signatures(parts))...)
}

func (in inspector) field(f sipmsg.Field) error {
	if f.Is("Refer-To") {
		if uri, _, ok := sipsyntax.Address(f.Value); ok && !sipsyntax.IsCID(uri) {
			return in.target(f.Name, identity.URI(uri))
		}
	}
	in.header(f)
	if f.Is("Warning") {
		for _, service := range []mcx.Service{mcx.MCPTT, mcx.MCData} {
			for _, code := range warning.Find(sipmsg.Header{f}, service) {
				if code.Text() != "" {
					in.nested().line(fmt.Sprint("in ", service, ": ", code))
				}
			}
		}
	}
	return nil
}

// header prints a field as it prints itself, which is without credentials or an embedded body.
func (in inspector) header(f sipmsg.Field) {
	in.unread(f.Name, strings.TrimPrefix(fmt.Sprint(f), f.Name+": "))
}

func (in inspector) parts(parts []sipmsg.Part) error {
	var problems []error
	for _, p := range parts {
		title := fmt.Sprint(p)
		if p.ID != "" {
			title += ", Content-ID " + p.ID
		}
		in.line(title)
		if err := in.nested().body(p); err != nil {
			problems = append(problems, fmt.Errorf("%s: %w", p.Type, err))
		}
	}
	return errors.Join(problems...)
}

func (in inspector) body(p sipmsg.Part) error {
	switch {
	case p.Type == sipmsg.TypeSDP:
		in.offer(string(p.Body))
	case slices.Contains(documentTypes, p.Type):
		return in.document(charset.XML(p.Body, p.Params))
	case p.Type == sipmsg.TypeMCDataSignalling, p.Type == sipmsg.TypeMCDataPayload:
		return show(p.Body, datamsg.Parse, in.data)
	case p.Type == sipmsg.TypeSIP && !in.inner:
		msg, err := sipmsg.Parse(p.Body)
		if msg == nil {
			return err
		}
		in.inner = true
		return errors.Join(err, in.message(msg))
	}
	return nil
}

func (in inspector) data(m *datamsg.Message) error {
	in.fields(*m)
	return nil
}

var documentTypes = []sipmsg.MediaType{
	sipmsg.TypeMCPTTInfo, sipmsg.TypeMCDataInfo, sipmsg.TypeResourceLists, sipmsg.TypeMCPTTLocation,
	sipmsg.TypeMCDataLocation, sipmsg.TypePoCSettings, sipmsg.TypeSignatures, sipmsg.TypePIDF, sipmsg.TypeSimpleFilter,
}

func (in inspector) signatures(parts []sipmsg.Part) error {
	switch {
	case !slices.ContainsFunc(parts, func(p sipmsg.Part) bool { return p.Type == sipmsg.TypeSignatures }):
	case in.hop == nil:
		in.line("the signatures are not checked without their key")
	default:
		if err := in.hop.Verify(parts); err != nil {
			return err
		}
		in.line("the signatures are good")
	}
	return nil
}

// target prints a URI with the request that is embedded in it. It never prints the
// URI whole, because the body may hold an access token.
func (in inspector) target(label string, uri identity.URI) error {
	if xmlsec.IsEncryptedURI(string(uri)) {
		in.line(label + ": (encrypted)")
		return nil
	}
	t, err := refer.ParseTarget(uri)
	if err != nil {
		return fmt.Errorf("%s: %w", label, err)
	}
	in.line(label + ": " + string(t.URI))
	in = in.nested()
	for _, f := range t.Header {
		in.header(f)
	}
	if t.Info != nil {
		err = opened(in.hop, in.info)(t.Info)
	}
	if t.SDP != "" {
		in.line(string(sipmsg.TypeSDP))
		in.nested().offer(t.SDP)
	}
	for _, p := range t.Parts {
		in.line(fmt.Sprint(p))
	}
	return err
}
