package decide_test

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"mime"
	mimemultipart "mime/multipart"
	"net/textproto"
)

// A baselineCall is what a Go user would read by hand, with the standard library.
type baselineCall struct {
	header textproto.MIMEHeader
	sdp    []byte
	info   struct {
		SessionType string `xml:"mcptt-Params>session-type"`
		RequestURI  string `xml:"mcptt-Params>mcptt-request-uri>mcpttURI"`
		ClientID    string `xml:"mcptt-Params>mcptt-client-id>mcpttString"`
		Emergency   bool   `xml:"mcptt-Params>emergency-ind>mcpttBoolean"`
	}
	list struct {
		Entries []struct {
			URI string `xml:"uri,attr"`
		} `xml:"list>entry"`
	}
}

func readBaseline(wire []byte) (c baselineCall, err error) {
	r := textproto.NewReader(bufio.NewReader(bytes.NewReader(wire)))
	if _, err = r.ReadLine(); err != nil {
		return c, err
	}
	if c.header, err = r.ReadMIMEHeader(); err != nil {
		return c, err
	}
	_, params, err := mime.ParseMediaType(c.header.Get("Content-Type"))
	for parts := mimemultipart.NewReader(r.R, params["boundary"]); err == nil; {
		var p *mimemultipart.Part
		if p, err = parts.NextPart(); err != nil {
			break
		}
		switch p.Header.Get("Content-Type") {
		case "application/sdp":
			c.sdp, err = io.ReadAll(p)
		case "application/vnd.3gpp.mcptt-info+xml":
			err = unmarshalPart(p, &c.info)
		case "application/resource-lists+xml":
			err = unmarshalPart(p, &c.list)
		}
	}
	if errors.Is(err, io.EOF) {
		return c, nil
	}
	return c, err
}

func unmarshalPart(r io.Reader, into any) error {
	data, err := io.ReadAll(r)
	if err != nil {
		return err
	}
	return xml.Unmarshal(data, into)
}
