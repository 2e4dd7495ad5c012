package memhost_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/profile"
)

// The addresses of the fake network. A radio's is its name and ".test".
const (
	clientsAt     = "clients.test"
	peersAt       = "peers.test"
	controllingAt = "controlling.test"
)

var (
	fire  = mcxtest.ID("fire")  // a prearranged group
	lobby = mcxtest.ID("lobby") // a chat group
	chief = mcxtest.ID("chief") // a functional alias, which one user holds at a time
)

// Ann is the dispatcher. Dan's calls go to Cat at once, and Eve's after ten seconds.
var names = []string{"ann", "bob", "cat", "dan", "eve"}

var rights = []profile.Right{
	profile.PrivateCall, profile.PrivateCallParticipation, profile.FirstToAnswerCall, profile.AutomaticCommencement, profile.ManualCommencement,
	profile.EmergencyPrivateCall, profile.EmergencyGroupCall, profile.ImminentPerilCall, profile.ActivateEmergencyAlert,
	profile.CancelEmergencyAlert, profile.CancelGroupEmergency, profile.CancelPrivateEmergency, profile.CancelImminentPeril,
	profile.TakeOverAlias, profile.CallForwarding, profile.ForwardManualInput, profile.CallTransfer, profile.CallTransferToAnyUser,
}

var dispatchersRights = []profile.Right{profile.RemoteAmbientListening, profile.AffiliateOtherUsers, profile.RequestCallBack, profile.RemoteGroupCall}

type object = map[string]any

// A layout is how a site is built.
type layout struct {
	protected bool // there is a key on every hop
	tcp       bool
	split     bool // each function has a host of its own
	unlogged  bool
	bytes     bool // the store keeps only JSON, as a database does

	configure func(*memhost.Config)

	logInLasts time.Duration // if not bindingLasts
}

func (l layout) uri(user, host string) identity.URI {
	if l.tcp {
		host += ";transport=tcp"
	}
	return identity.URI("sip:" + user + "@" + host)
}

func (l layout) radio(name string) mcxtest.Radio {
	r := mcxtest.NewRadio(name)
	r.PublicID, r.Server = l.uri(name, name+".test"), l.uri("pf", peersAt)
	if l.protected {
		return r.Protected()
	}
	return r
}

func protection(name string) object {
	id, key := mcxtest.KeyText(name)
	return object{"key_id": id, "key": key, "signed": true}
}

func profileOf(name string) string {
	granted, settings := rights, `<FunctionalAliasList><entry><uri-entry>`+string(chief)+`</uri-entry></entry></FunctionalAliasList>`
	if name == "ann" {
		granted = slices.Concat(rights, dispatchersRights)
	}
	if condition := map[string]string{"dan": "immediate", "eve": "no-answer"}[name]; condition != "" {
		settings += `<call-forwarding-on>true</call-forwarding-on><call-forwarding-target>sip:cat@mc.example</call-forwarding-target>` +
			`<call-forwarding-condition>` + condition + `</call-forwarding-condition><call-forwarding-no-answer-timeout>PT10S</call-forwarding-no-answer-timeout>`
	}
	return strings.Replace(string(mcxtest.ProfileDocument(granted...)), "<cp:ruleset>", "<OnNetwork><anyExt>"+settings+"</anyExt></OnNetwork><cp:ruleset>", 1)
}

func groupDocuments(members []identity.URI) (prearranged, chat string) {
	const data = `<oxe:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcdata.sds"/></oxe:supported-services>`
	prearranged = strings.NewReplacer(
		"</oxe:supported-services>", data,
		"</cp:actions>", "<gi:mcdata-allow-transmit-data-in-this-group>true</gi:mcdata-allow-transmit-data-in-this-group></cp:actions>",
	).Replace(string(mcxtest.GroupDocument(fire, members...)))
	prearranged = regexp.MustCompile(`<entry (uri="[^"]*")/>`).ReplaceAllString(prearranged, `<entry $1><gi:mcdata-mcdata-id $1/></entry>`)
	return prearranged, strings.Replace(string(mcxtest.GroupDocument(lobby, members...)), "invite-members>true", "invite-members>false", 1)
}

// directory writes and loads the site's files. Each edit may change the directory first.
func (l layout) directory(tb testing.TB, edits ...func(root object, users map[string]object)) *directory.Directory {
	tb.Helper()
	files := map[string]string{
		"data.xml": string(mcxtest.DataProfileDocument(profile.TransmitData)),
	}
	var ids []identity.URI
	var users []object
	byName := map[string]object{}
	for _, name := range names {
		r := l.radio(name)
		user := object{
			"id": r.ID, "access_token": r.Token, "profile": name + ".xml", "data_profile": "data.xml",
			"may_request_location": name == "ann", "may_configure_location": name == "ann",
		}
		if name == "bob" {
			user["shares_location_with"] = []identity.URI{mcxtest.ID("ann")}
		}
		if l.protected { // a key is found by the public identity, so the directory has a binding that is long over
			user["protection"], user["public_id"], user["expires"] = protection(name), r.PublicID, "2000-01-01T00:00:00Z"
		}
		ids, users, byName[name], files[name+".xml"] = append(ids, r.ID), append(users, user), user, profileOf(name)
	}
	files["fire.xml"], files["lobby.xml"] = groupDocuments(ids)
	focus, routes := l.uri("cf", controllingAt), map[identity.URI]identity.URI{}
	for _, key := range []identity.URI{"private", "first-to-answer", "ambient-listening", "one-to-one-data", fire, lobby, chief} {
		routes[key] = focus
	}
	root := object{
		"psi": l.uri("pf", peersAt), "session_psi": l.uri("sessions", peersAt), "controlling_psi": focus, "controlling": routes,
		"retry_after": 5, "emergency_time_limit": 600, "priorities": object{"emergency": "mcpttp.15", "imminent_peril": "mcpttp.14", "normal": "mcpttp.0"},
		"users": users, "groups": []object{{"id": fire, "document": "fire.xml"}, {"id": lobby, "document": "lobby.xml"}},
		"aliases": []object{{"id": chief, "users": ids, "max_activations": 1, "allow_takeover": true}},
	}
	if l.protected {
		root["peer_protection"] = protection("peers")
	}
	for _, edit := range edits {
		edit(root, byName)
	}
	text, err := json.Marshal(root)
	require.NoError(tb, err)
	files["directory.json"] = string(text)
	folder := tb.TempDir()
	for name, text := range files {
		require.NoError(tb, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	dir, err := directory.Load(filepath.Join(folder, "directory.json"))
	require.NoError(tb, err)
	return dir
}
