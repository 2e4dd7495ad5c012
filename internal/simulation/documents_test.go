package simulation

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/xmlsec"
)

// The site, as the files that an operator would write.

type object = map[string]any

// directoryOf writes and loads a server's directory.
func (d *day) directoryOf(s *server, controls bool) *directory.Directory {
	folder := d.t.TempDir()
	defer func() { d.must(os.RemoveAll(folder)) }() // a long run has thousands
	write := func(name, text string) string {
		d.must(os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
		return name
	}
	if s == centre { // it takes north for its own participating function
		s = north
	}
	routes := map[identity.URI]identity.URI{}
	for _, key := range append([]identity.URI{"private", "first-to-answer", "ambient-listening", "one-to-one-data"}, aliases...) {
		routes[key] = centre.psi()
	}
	var users, groups []object
	var ids []identity.URI
	for _, u := range d.users {
		entry := d.userEntry(u, s)
		entry["profile"], entry["data_profile"] = write(u.name+".xml", d.voiceProfile(u)), write(u.name+"-data.xml", dataProfile(u))
		users, ids = append(users, entry), append(ids, u.id)
	}
	for _, g := range d.groups {
		routes[g.id] = centre.psi()
		groups = append(groups, object{"id": g.id, "document": write(g.name+".xml", groupDocument(g))})
	}
	root := object{
		"psi": s.psi(), "session_psi": s.sessionPSI(), "controlling_psi": centre.psi(), "controlling": routes,
		"users": users, "peer_protection": "none",
	}
	if d.serversHaveKey {
		key := protection("servers")
		key["identity"], root["peer_protection"] = s.other().psi(), key
	}
	if controls {
		root["groups"], root["emergency_time_limit"] = groups, int(d.emergencyLimit.Seconds())
		root["aliases"] = []object{{"id": aliases[0], "users": ids, "max_activations": 1, "allow_takeover": true}, {"id": aliases[1], "users": ids[:3]}}
	}
	text, err := json.Marshal(root)
	d.must(err)
	dir, err := directory.Load(filepath.Join(folder, write("directory.json", string(text))))
	d.must(err)
	return dir
}

func (d *day) userEntry(u *user, at *server) object {
	if u.home != at {
		return object{"id": u.id, "served_by": u.home.psi()}
	}
	entry := object{
		"id": u.id, "access_token": u.token(), "protection": "none",
		"may_request_location": u.locates, "may_configure_location": u.locates,
	}
	if u.sharesLocation {
		entry["shares_location_with"], entry["configurable_by"] = []identity.URI{d.dispatcher().id}, []identity.URI{d.dispatcher().id}
	}
	if u.hasKey { // a key is found by the public identity, so the directory has a binding that is long over
		entry["protection"], entry["public_id"], entry["expires"] = protection(u.name), publicID(u, 0), "2000-01-01T00:00:00Z"
	}
	return entry
}

const tokenPrefix = "token-of-"

func (u *user) token() string { return tokenPrefix + u.name }

func protection(name string) object {
	id, key := mcxtest.KeyText(name)
	return object{"key_id": id, "key": key}
}

func (d *day) newHop(key string, readAs, writeAs identity.URI) *xmlsec.Hop {
	hop, err := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{mcxtest.Key(key)}, ReadAs: readAs, WriteAs: writeAs})
	d.must(err)
	return hop
}

// serverHop returns the hop that reads what one server writes, and writes as another.
func (d *day) serverHop(readAs, writeAs *server) *xmlsec.Hop {
	if !d.serversHaveKey {
		return xmlsec.Clear()
	}
	return d.newHop("servers", readAs.psi(), writeAs.psi())
}

// voiceProfile also gives every user a rule for ambient listening that has long expired.
func (d *day) voiceProfile(u *user) string {
	var common, onNetwork string
	if u.oneCallOnly {
		common = element("MCPTT-group-call", element("MaxSimultaneousCallsN6", 1))
	}
	for _, alias := range aliases {
		onNetwork += element("entry", element("uri-entry", alias))
	}
	onNetwork = element("FunctionalAliasList", onNetwork)
	if u.forwards != "" {
		onNetwork += element("call-forwarding-on", true) + element("call-forwarding-target", d.dispatcher().id) +
			element("call-forwarding-condition", u.forwards) + element("call-forwarding-no-answer-timeout", "PT10S")
	}
	onNetwork = element("anyExt", onNetwork)
	if u.maxGroups > 0 {
		onNetwork = element("MaxAffiliationsN2", u.maxGroups) + onNetwork
	}
	settings := element("Status", !u.disabled) + element("Common", common) + element("OnNetwork", onNetwork)
	validity := element("cp:validity", element("cp:from", "2019-01-01T00:00:00Z")+element("cp:until", "2020-01-01T00:00:00Z"))
	expired := rule("expired", validity, string(profile.RemoteAmbientListening))
	rights := those(u.rights, func(r profile.Right) bool { return r != profile.TransmitData })
	return strings.Replace(string(mcxtest.ProfileDocument(rights...)), "<cp:ruleset>", settings+"<cp:ruleset>"+expired, 1)
}

func dataProfile(u *user) string {
	rights := those(u.rights, func(r profile.Right) bool { return r == profile.TransmitData || r == profile.TakeOverAlias })
	return strings.Replace(string(mcxtest.DataProfileDocument(rights...)), "<cp:ruleset>", element("Status", !u.disabled)+"<cp:ruleset>", 1)
}

func groupDocument(g *group) string {
	var entries string
	for _, u := range g.members {
		entries += fmt.Sprintf(`<entry uri="%s"><gi:mcdata-mcdata-id uri="%[1]s"/>`, u.id)
		if u == g.required {
			entries += "<gi:on-network-required/>"
		}
		entries += "</entry>"
	}
	rules := rule("members", "<is-list-member/>", "allow-initiate-conference", "gi:mcdata-allow-transmit-data-in-this-group") +
		rule("joiners", oneOf(g.joiners), "join-handling") +
		rule("declarers", oneOf(g.declarers), "gi:allow-MCPTT-emergency-call", "gi:allow-imminent-peril-call", "gi:allow-MCPTT-emergency-alert")
	settings := element("gi:on-network-invite-members", !g.chat) + element("gi:on-network-minimum-number-of-affiliated-members", g.quorum)
	if g.required != nil {
		settings += element("gi:on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members", "proceed")
	}
	if g.maxInACall > 0 {
		settings += element("gi:on-network-max-participant-count", g.maxInACall)
	}
	services := fmt.Sprintf(`<oxe:service enabler="%s"><oxe:group-media><gi:mcptt-speech/></oxe:group-media></oxe:service>`+
		`<oxe:service enabler="%s"/><oxe:service enabler="%s"/>`, mcx.MCPTT.ICSI(), mcx.ICSIMCDataSDS, mcx.ICSIMCDataFD)
	return fmt.Sprintf(`<group xmlns="urn:oma:xml:poc:list-service" xmlns:cp="urn:ietf:params:xml:ns:common-policy"`+
		` xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0" xmlns:oxe="urn:oma:xml:xdm:extensions"><list-service uri="%s">%s</list-service></group>`,
		g.id, element("list", entries)+element("cp:ruleset", rules)+settings+element("oxe:supported-services", services))
}

func rule(id, conditions string, actions ...string) string {
	var granted string
	for _, action := range actions {
		granted += element(action, true)
	}
	return `<cp:rule id="` + id + `">` + element("cp:conditions", conditions) + element("cp:actions", granted) + "</cp:rule>"
}

// oneOf is the condition that holds for these users, who may be none.
func oneOf(users []*user) string {
	ones := `<cp:one id="sip:nobody@mc.example"/>`
	for _, u := range users {
		ones += `<cp:one id="` + string(u.id) + `"/>`
	}
	return element("cp:identity", ones)
}

func element(name string, content any) string { return fmt.Sprintf("<%s>%v</%[1]s>", name, content) }
