package main

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A keyring has a directory's keys. The zero one has none.
type keyring struct {
	dir  *directory.Directory
	hops []*xmlsec.Hop
}

func newKeyring(dir *directory.Directory) keyring {
	config := dir.Config()
	hops := []*xmlsec.Hop{config.PeerHop, config.ControllingHops.ToOurs, config.ControllingHops.FromOurs, config.ControllingHops.ToOthers}
	for user := range dir.Users() {
		hops = append(hops, user.Hop)
	}
	return keyring{dir, slices.DeleteFunc(hops, func(hop *xmlsec.Hop) bool { return !hop.Encrypts() })}
}

// likely returns the hop of the client who has sent a request, or nil.
func (k keyring) likely(msg *sipmsg.Message, now time.Time) *xmlsec.Hop {
	if len(k.hops) == 0 || msg.Method != sipmsg.REFER {
		return nil // only a REFER must be decrypted to tell what it is for
	}
	return k.dir.Sender(msg, now).Hop
}

// find tries each key, since a capture does not say which hop a message was on. It returns
// nil for a message in clear, and if none fits.
func (k keyring) find(msg *sipmsg.Message) *xmlsec.Hop {
	if !bytes.Contains(msg.Body, []byte("xmlenc#")) && !bytes.Contains(msg.Body, []byte("xmldsig#")) && !bytes.Contains(msg.Body, []byte("key-id=")) {
		return nil
	}
	for _, hop := range k.hops {
		if (inspector{outline: outline{lines: new([]line)}, hop: hop}).message(msg) == nil {
			return hop
		}
	}
	return nil
}

// describe returns a message as inspect prints it.
func (k keyring) describe(msg *sipmsg.Message) string {
	var lines []line
	in := inspector{outline: outline{lines: &lines}, hop: k.find(msg)}
	if err := in.message(msg); err != nil {
		in.line(err.Error())
	}
	var text strings.Builder
	for _, l := range lines {
		text.WriteString(printable(l.String()) + "\n")
	}
	return text.String()
}
