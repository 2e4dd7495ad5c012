package directory

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/gateway"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/files"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/xmlsec"
)

// Load reads a directory file, and the profiles, offers and reports that it names.
// The format is in docs/directory.md. An error names the file, the key and the cause.
//
// In a file with no key every hop is [xmlsec.Clear]. In any other, one that the file leaves out
// is nil: see [Directory.Unprotected].
func Load(path string) (*Directory, error) {
	d, problems := Inspect(path)
	if len(problems) > 0 {
		return nil, problems[0]
	}
	return d, nil
}

// Inspect is [Load] for a tool that reports all that is wrong at once. It goes on after a
// problem, and returns what it could read, or nil. Never decide real requests by such a
// directory: a profile that could not be read is missing from it, with its limits.
func Inspect(path string) (_ *Directory, problems []error) {
	data, err := files.ReadPast(path, maxFileSize)
	if err != nil {
		return nil, []error{err}
	}
	d, problems := load(data, filepath.Dir(path))
	for i, problem := range problems {
		problems[i] = fmt.Errorf("%s: %w", path, problem)
	}
	return d, problems
}

func load(data []byte, folder string) (*Directory, []error) {
	root, err := decode(data)
	if err != nil {
		return nil, []error{err}
	}
	l := loader{folder: folder, profiles: map[string]*profile.Profile{}, dataProfiles: map[string]*profile.Data{}}
	d, err := New(l.config(root))
	if err != nil {
		l.problems = append(l.problems, err)
	}
	return d, l.problems
}

// A loader turns the file's strings into values.
type loader struct {
	folder       string
	profiles     map[string]*profile.Profile // by path: many users share one
	within       string                      // the user that is being read, for errors
	dataProfiles map[string]*profile.Data
	problems     []error
}

func (l *loader) fail(key string, err error) {
	if err != nil {
		l.problems = append(l.problems, fmt.Errorf("%s%s: %w", l.within, key, err))
	}
}

func (l *loader) config(f fileRoot) Config {
	c := Config{Overloaded: f.Overloaded, Groups: map[identity.URI]identity.URI{}}
	c.Policy = decide.Policy{PSI: l.uri("psi", f.PSI), Agent: f.Host, RetryAfter: time.Duration(f.RetryAfter) * time.Second}
	if address := l.uri("host", "sip:"+cmp.Or(f.Host, "mcx.invalid")); f.PSI == "" {
		c.Policy.Contact = address
	}
	for _, name := range slices.Sorted(maps.Keys(f.Controlling)) {
		key := `controlling "` + fault.Name(name) + `"`
		switch function := l.uri(key, f.Controlling[name]); mcpttinfo.SessionType(name) {
		case mcpttinfo.Private:
			c.Private = function
		case mcpttinfo.FirstToAnswer:
			c.FirstToAnswer = function
		case mcpttinfo.AmbientSession:
			c.AmbientListening = function
		case "one-to-one-data":
			c.OneToOneData = function
		default:
			c.Groups[l.identity(key, name)] = function
		}
	}
	l.system(&f, &c)
	if f.PeerProtection != nil {
		c.PeerHop = xmlsec.Clear()
	}
	if p := cmp.Or(f.PeerProtection, new(fileHop[filePeer])).key; p != nil {
		peer := l.uri("peer_protection.identity", p.Identity)
		c.PeerHop = l.hop("peer_protection", p.fileKey, xmlsec.Config{ReadAs: cmp.Or(peer, c.Policy.PSI), WriteAs: c.Policy.PSI})
		l.controllingHops(p, &c)
	}
	c.Gateway = l.gateway(f.Gateway)
	for i, u := range f.Users {
		l.within = fmt.Sprintf("user %d: ", i+1)
		c.Users = append(c.Users, l.user(u))
	}
	if !c.hasKeys() {
		c.PeerHop = xmlsec.Clear()
		for i := range c.Users {
			c.Users[i].Hop = xmlsec.Clear()
		}
	}
	return c
}

func (l *loader) gateway(f fileGateway) gateway.Facts {
	g := gateway.Facts{URI: l.uri("gateway.uri", f.URI), Inbound: l.uri("gateway.inbound", f.Inbound)}
	if len(f.Partners) > 0 {
		g.Partners = map[string]identity.URI{}
	}
	for _, name := range slices.Sorted(maps.Keys(f.Partners)) {
		key, system := `gateway.partners "`+fault.Name(name)+`"`, strings.ToLower(name)
		if _, taken := g.Partners[system]; taken || name == "" || identity.URI("sip:"+name).Host() != system {
			l.fail(key, fault.Malformed("a partner is named once, by its host alone"))
		}
		g.Partners[system] = l.uri(key, f.Partners[name])
	}
	return g
}

func (l *loader) user(f fileUser) User {
	u := User{
		Binding:              decide.Binding{ID: l.uri("id", f.ID), PublicID: l.uri("public_id", f.PublicID), Expires: l.time("expires", f.Expires)},
		Profile:              cached(l, l.profiles, "profile", f.Profile, profile.Parse),
		AnswerMode:           l.answerMode("answer_mode", f.AnswerMode),
		Affiliations:         l.set("affiliations", f.Affiliations),
		GroupCalls:           int(f.GroupCalls),
		ActiveAliases:        l.set("active_aliases", f.ActiveAliases),
		MayConfigureLocation: f.MayConfigureLocation,
		SharesLocationWith:   l.set("shares_location_with", f.SharesLocationWith),
		ConfigurableBy:       l.set("configurable_by", f.ConfigurableBy),
		ServedBy:             l.uri("served_by", f.ServedBy),
	}
	if s := f.Session; s != nil {
		u.Session = decide.Session{Owner: u.Binding.ID, SDP: l.offer("session.sdp", s.SDP), Priority: l.priority("session.resource_priority", s.ResourcePriority)}
	}
	l.barred(f.Barred, &u)
	l.userState(&f, &u)
	u.Files = Files{l.path(f.Profile), l.path(f.DataProfile)}
	switch {
	case f.Protection == nil:
	case f.Protection.key == nil:
		u.Hop = xmlsec.Clear()
	case f.ID != "":
		u.Hop = l.hop("protection", *f.Protection.key, xmlsec.Config{ReadAs: u.Binding.ID})
	}
	u.LastLocation = l.report("last_location", f.LastLocation, u.Hop)
	return u
}
