package directory

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/serviceconfig"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// The keys of the controlling function, of log-in and of MCData.

func (l *loader) system(f *fileRoot, c *Config) {
	c.ControllingPSI, c.SessionPSI = l.uri("controlling_psi", f.ControllingPSI), l.uri("session_psi", f.SessionPSI)
	c.MaxImmediateForwardings, c.QueueFiles = limit(f.MaxImmediateForwardings), f.QueueFiles
	sharing, known := map[string]registration.Sharing{"": registration.SharedByUs, "core": registration.SharedByCore, "none": registration.NotShared}[f.ResourceSharing]
	if !known {
		l.fail("resource_sharing", fault.Malformed(`it is neither "core" nor "none"`))
	}
	c.Sharing = sharing
	l.services(f, c)
	for i, g := range f.Groups {
		l.within = fmt.Sprintf("group %d: ", i+1)
		c.Controlled = append(c.Controlled, l.group(g))
	}
	for i, a := range f.Aliases {
		l.within = fmt.Sprintf("alias %d: ", i+1)
		rules := registration.AliasRules{Users: l.set("users", a.Users), MaxHolders: limit(a.MaxActivations), AllowTakeOver: a.AllowTakeover}
		c.Aliases = append(c.Aliases, Alias{ID: l.identity("id", a.ID), Rules: rules, Holders: l.list("holders", a.Holders), KeepsIn: l.set("keeps_in", a.KeepsIn)})
	}
	for i, r := range f.Sent {
		l.within = fmt.Sprintf("sent %d: ", i+1)
		c.Sent = append(c.Sent, l.record(r))
	}
	l.within = ""
	for url, file := range f.Files {
		if c.Files == nil {
			c.Files = map[string]mcdata.File{}
		}
		c.Files[url] = mcdata.File{Size: limit(file.Size), Missing: file.Missing}
	}
}

// services lets the file's own keys overrule the service configuration documents.
func (l *loader) services(f *fileRoot, c *Config) {
	if voice := parseFile(l, "service", f.Service, xmltree.MaxSize, serviceconfig.ParseMCPTT); voice != nil {
		c.Service = *voice
	}
	if data := parseFile(l, "data_service", f.DataService, xmltree.MaxSize, serviceconfig.ParseMCData); data != nil {
		c.DataService = *data
	}
	levels := &c.Service.Priorities
	levels.Emergency, levels.Normal = cmp.Or(f.Priorities.Emergency, levels.Emergency), cmp.Or(f.Priorities.Normal, levels.Normal)
	levels.ImminentPeril = cmp.Or(f.Priorities.ImminentPeril, levels.ImminentPeril)
	l.fail("priorities", levels.Check())
	if f.EmergencyTimeLimit > 0 {
		c.Service.EmergencyTimeLimit = optional.Of(time.Duration(f.EmergencyTimeLimit) * time.Second)
	}
	if f.MaxAuthorizations != nil {
		c.Service.MaxLogIns, c.DataService.MaxLogIns = limit(f.MaxAuthorizations), limit(f.MaxAuthorizations)
	}
}

func limit[T uint32 | uint64](n *T) optional.Value[uint] {
	if n == nil {
		return optional.Value[uint]{}
	}
	return optional.Of(uint(*n))
}

func (l *loader) group(f fileGroup) Group {
	g := Group{
		ID: l.identity("id", f.ID), Document: parseFile(l, "document", f.Document, xmltree.MaxSize, group.Parse), Unavailable: sipmsg.Status(f.Unavailable),
		File: l.path(f.Document), Emergency: l.list("emergency", f.Emergency), ImminentPeril: l.list("imminent_peril", f.ImminentPeril),
		Alerts: l.list("alerts", f.Alerts), Talking: l.list("talking", f.Talking),
	}
	if g.Document != nil && !g.Document.ID.Equal(g.ID) {
		l.fail("document", fault.Malformed("%s is that of another group", f.Document))
	}
	for _, user := range slices.Sorted(maps.Keys(f.Affiliated)) {
		g.Affiliated = append(g.Affiliated, Affiliation{l.identity("affiliated", user), f.Affiliated[user]})
	}
	if call := f.Call; call != nil {
		g.Session, g.Participants, g.Pending = l.identity("call.session", call.Session), l.list("call.participants", call.Participants), l.list("call.pending", call.Pending)
	}
	return g
}

func (l *loader) record(f fileRecord) mcdata.SentMessage {
	r := mcdata.SentMessage{
		Sender: l.identity("sender", f.Sender), Group: l.uri("group", f.Group), File: l.oneOf("service", f.Service, "sds", "fd") == "fd",
		Recipients: l.set("recipients", f.Recipients), Rejected: l.list("rejected", f.Rejected),
	}
	l.fail("conversation", r.ID.Conversation.UnmarshalText([]byte(f.Conversation)))
	l.fail("message", r.ID.Message.UnmarshalText([]byte(f.Message)))
	return r
}

func (l *loader) controllingHops(f *filePeer, c *Config) {
	ours := c.ControllingPSI
	if ours == "" || ours.Equal(c.Policy.PSI) {
		return
	}
	hop := func(readAs, writeAs identity.URI) *xmlsec.Hop {
		return l.hop("peer_protection", f.fileKey, xmlsec.Config{ReadAs: cmp.Or(readAs, writeAs), WriteAs: writeAs})
	}
	peer := cmp.Or(l.uri("peer_protection.identity", f.Identity), c.Policy.PSI)
	c.ControllingHops = ControllingHops{hop(peer, ours), hop(c.Policy.PSI, ours), hop(ours, c.Policy.PSI)}
}
