package host

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/xmlsec"
)

// A log-in ends when what it was made with is withdrawn: the directory's token, or the user's key. To
// notice that, even after a restart, its source has a digest of each.

// credentials are those of a log-in. Each is empty if there is none.
type credentials struct {
	Token string `json:"token,omitempty"`
	Key   string `json:"key,omitempty"`
}

func keyMarks(hop *xmlsec.Hop) []string { return (*xmlenc.Hop)(hop).Marks() }

// keyMark returns that of the key which a hop writes with, or "".
func keyMark(hop *xmlsec.Hop) string {
	if marks := keyMarks(hop); len(marks) > 0 {
		return marks[0]
	}
	return ""
}

// hasKey reports whether a radio with this key, or with none, can still talk over a hop.
func hasKey(hop *xmlsec.Hop, mark string) bool {
	return mark == "" && !hop.Encrypts() || slices.Contains(keyMarks(hop), mark)
}

// credentials returns those with which the event's owner would log in now.
func (e *event) credentials() credentials {
	c := credentials{Key: keyMark(e.router(nil).User(e.owner).Hop)}
	if u := e.site.User(e.owner); u != nil && e.config.Tokens == nil {
		if token, err := u.AccessToken.Get(); err == nil {
			c.Token = e.derive("token", token.Reveal())
		}
	}
	return c
}

// reviewCredentials lets a log-in go over to a new key while the hop has the old one too.
func (e *event) reviewCredentials(service mcx.Service) {
	by, valid := e.router(nil), e.credentials()
	user := by.User(e.owner)
	for _, c := range by.LogIns(user.Binding.ID, service).Clients {
		switch old := e.source(user.Binding.ID, service, c.ID); {
		case old == nil || old.Credentials == valid:
		case old.Credentials.Token != valid.Token || !hasKey(user.Hop, old.Credentials.Key):
			e.administer(func(by *router.Event) procedure.Outcome { return by.LogOff(service, e.owner, c.ID) })
		default:
			s := *old
			s.Credentials = valid
			e.replaceSource(old, &s)
		}
	}
}

// hasLostKey reports whether a request in a client's dialog must go without its bodies. If the key that
// the radio has is withdrawn, it could not read them, and might be in the wrong hands. But it must learn that
// the dialog is over, and a message with no body needs no key.
func (e *event) hasLostKey(d *dialog, hop *xmlsec.Hop, last bool) bool {
	if d.Role != Client || hasKey(hop, d.Key) {
		return false
	}
	return last || e.User(d.FarEnd.Key()) == nil
}
