package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/charset"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

func (c console) inspect(args []string) error {
	flags := flag.NewFlagSet("inspect", flag.ContinueOnError)
	key, keyID, id := flags.String("key", "", ""), flags.String("key-id", "", ""), flags.String("id", "", "")
	path, asJSON := flags.String("directory", "", ""), flags.Bool("json", false, "")
	operands, err := parseFlags(flags, args)
	switch {
	case err != nil:
		return err
	case len(operands) != 1:
		return usageError("inspect takes one file")
	case (*key == "") != (*keyID == "") || (*key == "") != (*id == ""):
		return usageError("-key, -key-id and -id go together: the keys are derived from all three")
	}
	var lines []line
	var keys keyring
	in := inspector{outline: outline{lines: &lines}}
	if *path != "" {
		dir, err := directory.Load(*path)
		if err != nil {
			return err
		}
		keys = newKeyring(dir)
	}
	if *key != "" {
		if in.hop, err = newHop(*keyID, *key, identity.URI(*id)); err != nil {
			return err
		}
	}
	data, err := c.read(operands[0], xmltree.MaxSize)
	if err != nil {
		return err
	}
	unreadable := c.inspectFile(in, keys, operands[0], data)
	if *asJSON && len(lines) > 0 {
		err = c.printJSON(branch{Name: operands[0], Children: branches(lines)})
	} else {
		for _, l := range lines {
			c.println(l.String())
		}
	}
	if unreadable != nil {
		return fmt.Errorf("%s: %w", operands[0], unreadable)
	}
	return err
}

func newHop(keyID, secret string, id identity.URI) (*xmlsec.Hop, error) {
	key, err := xmlsec.ParseKey(keyID, secret)
	if err != nil {
		return nil, err
	}
	return xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: id, Unsigned: true}) // a signature that is there is still verified
}

// An inspector prints what it decodes. Without a hop, what is encrypted stays so.
type inspector struct {
	outline
	hop   *xmlsec.Hop
	inner bool // inside a message/sip part, where one more is not opened
}

func (in inspector) nested() inspector { return inspector{in.indented(), in.hop, in.inner} }

// inspectFile tells the kind of a file by how it starts.
func (c console) inspectFile(in inspector, keys keyring, name string, data []byte) error {
	const enough = 1024
	start, _, _ := charset.Unmark(data[:min(len(data), enough)]) // its parser reports a broken encoding
	start = bytes.TrimLeft(start, " \t\r\n")
	switch {
	case bytes.HasPrefix(start, []byte("<")):
		return in.document(data)
	case bytes.HasPrefix(start, []byte("v=")):
		text, _, err := charset.Unmark(data)
		in.offer(string(text))
		return err
	case bytes.HasPrefix(start, []byte("{")) && name != "-":
		return in.directory(name)
	}
	msg, err := sipmsg.Parse(c.firstMessage(name, data))
	if errors.Is(err, sipmsg.ErrNotSIP) {
		return errors.New("this is neither a SIP message nor an XML, SDP or directory file")
	}
	if msg != nil && in.hop == nil {
		in.hop = keys.find(msg)
	}
	return errors.Join(err, in.message(msg))
}

func (in inspector) directory(name string) error {
	dir, err := directory.Load(name)
	if err != nil {
		return err
	}
	in.line("directory " + filepath.Base(name))
	in = in.nested()
	in.value("Policy", dir.Policy())
	in.value("Gateway", dir.GatewayFacts())
	in.value("Users", slices.Collect(dir.Users()))
	return nil
}

func (in inspector) offer(sdp string) {
	for line := range strings.Lines(strings.TrimSpace(sdp)) {
		in.line(withoutKey(strings.TrimRight(line, "\r\n")))
	}
}
