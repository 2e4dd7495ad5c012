// Package site writes the directory of a small system, for the day, the tests and the
// load runs.
package site

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/profile"
)

// A Site is two functions and their users. Each user has the same rights, and is a
// member of every group.
type Site struct {
	Peers, Controlling netip.AddrPort // the server's two trusted addresses
	Network            string         // between the functions: "udp" or "tcp"
	Radios             []mcxtest.Radio
	Groups             []identity.URI
	Protected          bool // there is a key on every hop
	OnDuty             bool // the users start logged in, and affiliated to every group
}

// Fire is a group, and Alias is a functional alias that every user may activate.
var (
	Fire  = mcxtest.ID("fire")
	Alias = mcxtest.ID("incident-commander")
)

var rights = []profile.Right{
	profile.PrivateCall, profile.PrivateCallParticipation, profile.EmergencyGroupCall,
	"allow-cancel-group-emergency", "allow-activate-emergency-alert", "allow-cancel-emergency-alert",
}

// Radio returns a radio of this site, which is reached at this host and port.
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
	if s.Network == "tcp" {
		return identity.URI(fmt.Sprintf("sip:%s@%s;transport=tcp", name, at))
	}
	return identity.URI(fmt.Sprintf("sip:%s@%s", name, at))
}

type object = map[string]any

// Write writes the files to a folder, and returns the path of the directory.
func (s Site) Write(folder string) (string, error) {
	files := map[string][]byte{
		"profile.xml":      mcxtest.ProfileDocument(rights...),
		"data-profile.xml": mcxtest.DataProfileDocument("allow-transmit-data"),
	}
	var ids []identity.URI
	var users, groups []object
	clients := map[identity.URI][]string{}
	for _, r := range s.Radios {
		ids, users, clients[r.ID] = append(ids, r.ID), append(users, s.user(r)), []string{r.ClientID}
	}
	controlling := s.uri("cf", s.Controlling)
	routes := map[identity.URI]identity.URI{"private": controlling, "one-to-one-data": controlling, Alias: controlling}
	for i, id := range s.Groups {
		name := fmt.Sprintf("group%d.xml", i+1)
		group := object{"id": id, "document": name}
		if s.OnDuty {
			group["affiliated"] = clients
		}
		groups, routes[id], files[name] = append(groups, group), controlling, mcxtest.GroupDocument(id, ids...)
	}
	root := object{
		"psi": s.PSI(), "controlling_psi": controlling, "controlling": routes,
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
	if s.Protected {
		user["protection"] = protection(r.Name)
	}
	if s.OnDuty {
		user["public_id"], user["client_id"], user["answer_mode"], user["affiliations"] = r.PublicID, r.ClientID, "automatic", s.Groups
	}
	return user
}

func protection(name string) object {
	id, secret := mcxtest.KeyText(name)
	return object{"key_id": id, "key": secret, "signed": true}
}
