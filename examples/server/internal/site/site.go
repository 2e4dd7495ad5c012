// Package site writes the directory of a small system, for the day, the tests and the
// load runs.
package site

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/profile"
)

// A Site is two functions and their users. Each user is a member of every group.
type Site struct {
	Peers, Controlling netip.AddrPort // the server's two trusted addresses
	Network            string         // between the functions: "udp", "tcp" or "tls"
	Radios             []mcxtest.Radio
	Groups             []identity.URI
	Dispatcher         identity.URI                  // may listen to the others, and ask where they are
	Forwards           map[identity.URI]identity.URI // whose private calls go to whom
	Protected          bool                          // there is a key on every hop
	OnDuty             bool                          // the users start logged in, and affiliated to every group
}

// Fire is a group, and Alias is a functional alias that every user may activate.
var (
	Fire  = mcxtest.ID("fire")
	Alias = mcxtest.ID("incident-commander")
)

var rights = []profile.Right{
	profile.PrivateCall, profile.PrivateCallParticipation, profile.EmergencyGroupCall,
	profile.CancelGroupEmergency, profile.ActivateEmergencyAlert, profile.CancelEmergencyAlert,
}

const forwarding = `<call-forwarding-on>true</call-forwarding-on><call-forwarding-condition>immediate</call-forwarding-condition>` +
	`<call-forwarding-target>%s</call-forwarding-target>`

// profileWith returns everyone's profile, with more settings and rights.
func profileWith(settings string, more ...profile.Right) []byte {
	settings += "<FunctionalAliasList><entry><uri-entry>" + string(Alias) + "</uri-entry></entry></FunctionalAliasList>"
	const rules = "<cp:ruleset>"
	return bytes.Replace(mcxtest.ProfileDocument(slices.Concat(rights, more)...), []byte(rules), []byte("<OnNetwork><anyExt>"+settings+"</anyExt></OnNetwork>"+rules), 1)
}

// Radio returns a radio of this site, whose public identity has this host.
func (s Site) Radio(name, host string) mcxtest.Radio {
	r := mcxtest.NewRadio(name)
	r.PublicID, r.Server = identity.URI("sip:"+name+"@"+host), s.PSI()
	if s.Protected {
		return r.Protected()
	}
	return r
}

// PSI returns the identity of the participating function.
func (s Site) PSI() identity.URI { return s.uri("pf", s.Peers) }

func (s Site) uri(name string, at netip.AddrPort) identity.URI {
	if s.Network == "tcp" { // a server with a certificate uses TLS without being told
		return identity.URI(fmt.Sprintf("sip:%s@%s;transport=tcp", name, at))
	}
	return identity.URI(fmt.Sprintf("sip:%s@%s", name, at))
}

type object = map[string]any

// Write writes the files to a folder, and returns the path of the directory.
func (s Site) Write(folder string) (string, error) {
	files := map[string][]byte{
		"profile.xml":      profileWith(""),
		"dispatcher.xml":   profileWith("", profile.RemoteAmbientListening),
		"data-profile.xml": mcxtest.DataProfileDocument(profile.TransmitData),
	}
	var ids []identity.URI
	var users, groups []object
	clients := map[identity.URI][]string{}
	for _, r := range s.Radios {
		user := s.user(r)
		if target := s.Forwards[r.ID]; target != "" {
			user["profile"], files[r.Name+".xml"] = r.Name+".xml", profileWith(fmt.Sprintf(forwarding, target), profile.CallForwarding)
		}
		ids, users, clients[r.ID] = append(ids, r.ID), append(users, user), []string{string(r.ClientID)}
	}
	controlling := s.uri("cf", s.Controlling)
	routes := map[identity.URI]identity.URI{"private": controlling, "ambient-listening": controlling, "one-to-one-data": controlling, Alias: controlling}
	for i, id := range s.Groups {
		name := fmt.Sprintf("group%d.xml", i+1)
		group := object{"id": id, "document": name}
		if s.OnDuty {
			group["affiliated"] = clients
		}
		groups, routes[id], files[name] = append(groups, group), controlling, mcxtest.GroupDocument(id, ids...)
	}
	root := object{
		"psi": s.PSI(), "controlling_psi": controlling, "controlling": routes, "retry_after": 5,
		"users": users, "groups": groups, "aliases": []object{{"id": Alias, "users": ids}},
	}
	if s.Protected {
		root["peer_protection"] = protection("peers")
	}

	var err error
	if files["directory.json"], err = json.Marshal(root); err != nil {
		return "", err
	}
	for name, data := range files {
		if err := os.WriteFile(filepath.Join(folder, name), data, 0o600); err != nil {
			return "", err
		}
	}
	return filepath.Join(folder, "directory.json"), nil
}

func (s Site) user(r mcxtest.Radio) object {
	user := object{"id": r.ID, "access_token": r.Token, "profile": "profile.xml", "data_profile": "data-profile.xml"}
	switch s.Dispatcher {
	case "":
	case r.ID:
		user["profile"], user["may_request_location"] = "dispatcher.xml", true
	default:
		user["shares_location_with"] = []identity.URI{s.Dispatcher}
	}
	if s.Protected { // a key is found by the public identity, so that of a user who is logged out is a binding that is over
		user["protection"], user["public_id"] = protection(r.Name), r.PublicID
		if !s.OnDuty {
			user["expires"] = "2000-01-01T00:00:00Z"
		}
	}
	if s.OnDuty {
		user["public_id"], user["client_id"], user["answer_mode"], user["affiliations"] = r.PublicID, r.ClientID, "automatic", s.Groups
	}
	return user
}

func protection(name string) object {
	id, secret := mcxtest.KeyText(name)
	return object{"key_id": id, "key": secret}
}
