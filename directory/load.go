package directory

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/files"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/xmlsec"
)

// Load reads a directory file, and the profiles, offers and reports that it names.
// The format is in docs/command.md. An error names the file, the key and the cause.
//
// A hop that the file leaves out is [xmlsec.Clear].
func Load(path string) (*Directory, error) {
	data, err := files.ReadPast(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	d, err := load(data, filepath.Dir(path))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return d, nil
}

func load(data []byte, folder string) (*Directory, error) {
	root, err := decode(data)
	if err != nil {
		return nil, err
	}
	l := loader{folder: folder, profiles: map[string]*profile.Profile{}}
	config := l.config(root)
	if l.err != nil {
		return nil, l.err
	}
	return New(config)
}

// A loader turns the file's strings into values. The first error sticks.
type loader struct {
	folder   string
	profiles map[string]*profile.Profile // by path: many users share one
	within   string                      // the user that is being read, for errors
	err      error
}

func (l *loader) fail(key string, err error) {
	if l.err == nil && err != nil {
		l.err = fmt.Errorf("%s%s: %w", l.within, key, err)
	}
}

func (l *loader) config(f fileRoot) Config {
	c := Config{Overloaded: f.Overloaded, PeerHop: xmlsec.Clear(), Groups: map[identity.URI]identity.URI{}}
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
		default:
			c.Groups[l.identity(key, name)] = function
		}
	}
	if p := f.PeerProtection; p != nil {
		peer := l.uri("peer_protection.identity", p.Identity)
		c.PeerHop = l.hop("peer_protection", p.fileProtection, xmlsec.Config{ReadAs: cmp.Or(peer, c.Policy.PSI), WriteAs: c.Policy.PSI})
	}
	c.Gateway = l.gateway(f.Gateway)
	for i, u := range f.Users {
		l.within = fmt.Sprintf("user %d: ", i+1)
		c.Users = append(c.Users, l.user(u))
	}
	return c
}

func (l *loader) gateway(f fileGateway) decide.GatewayFacts {
	g := decide.GatewayFacts{URI: l.uri("gateway.uri", f.URI), Inbound: l.uri("gateway.inbound", f.Inbound)}
	if len(f.Partners) > 0 {
		g.Partners = map[decide.System]identity.URI{}
	}
	for _, name := range slices.Sorted(maps.Keys(f.Partners)) {
		key, system := `gateway.partners "`+fault.Name(name)+`"`, strings.ToLower(name)
		if _, taken := g.Partners[decide.System(system)]; taken || name == "" || identity.URI("sip:"+name).Host() != system {
			l.fail(key, fault.Malformed("a partner is named once, by its host alone"))
		}
		g.Partners[decide.System(system)] = l.uri(key, f.Partners[name])
	}
	return g
}

func (l *loader) user(f fileUser) User {
	u := User{
		Binding:              decide.Binding{ID: l.uri("id", f.ID), PublicID: l.uri("public_id", f.PublicID), Expires: l.time("expires", f.Expires)},
		Profile:              l.profile("profile", f.Profile),
		Hop:                  xmlsec.Clear(),
		AnswerMode:           answermode.Mode(strings.ToLower(f.AnswerMode)),
		Affiliations:         l.set("affiliations", f.Affiliations),
		GroupCalls:           int(f.GroupCalls),
		ActiveAliases:        l.set("active_aliases", f.ActiveAliases),
		Session:              decide.Session{SDP: l.offer("session.sdp", f.Session.SDP), Priority: l.priority("session.resource_priority", f.Session.ResourcePriority)},
		MayConfigureLocation: f.MayConfigureLocation,
		SharesLocationWith:   l.set("shares_location_with", f.SharesLocationWith),
		ConfigurableBy:       l.set("configurable_by", f.ConfigurableBy),
		ServedBy:             l.uri("served_by", f.ServedBy),
	}
	if !slices.Contains([]answermode.Mode{"", answermode.Automatic, answermode.Manual}, u.AnswerMode) {
		l.fail("answer_mode", fault.Malformed(`it is neither "automatic" nor "manual"`))
	}
	for _, kind := range f.Barred {
		switch mcpttinfo.SessionType(strings.ToLower(kind)) {
		case mcpttinfo.Chat:
			u.ChatBarred = true
		case mcpttinfo.Prearranged:
			u.PrearrangedBarred = true
		default:
			l.fail("barred", fault.Malformed(`an item is neither "chat" nor "prearranged"`))
		}
	}
	if f.Protection != nil && f.ID != "" {
		u.Hop = l.hop("protection", *f.Protection, xmlsec.Config{ReadAs: u.Binding.ID})
	}
	u.LastLocation = l.report("last_location", f.LastLocation, u.Hop)
	return u
}
