package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/profile"
)

// writeSite returns the path of a directory with the users ann, bob and cat, and the group fire of
// ann and bob. Each change replaces a text in one file.
func writeSite(t *testing.T, changes ...[3]string) string {
	t.Helper()
	rights := string(mcxtest.ProfileDocument(profile.PrivateCall, profile.PrivateCallParticipation))
	var users []string
	files := map[string]string{"fire.xml": string(mcxtest.GroupDocument(mcxtest.ID("fire"), mcxtest.ID("ann"), mcxtest.ID("bob")))}
	for _, name := range []string{"ann", "bob", "cat"} {
		files[name+".xml"] = rights
		users = append(users, strings.ReplaceAll(`{"id": "sip:#@mc.example", "public_id": "sip:#@ims.example", "profile": "#.xml", "answer_mode": "manual"}`, "#", name))
	}
	files["site.json"] = `{"psi": "sip:pf@mc.example", "controlling": {"private": "sip:pf@mc.example", "sip:fire@mc.example": "sip:pf@mc.example"},
		"groups": [{"id": "sip:fire@mc.example", "document": "fire.xml", "affiliated": {"sip:ann@mc.example": ["a"], "sip:bob@mc.example": ["b"]}}],
		"users": [` + strings.Join(users, ",") + "]}"
	for _, c := range changes {
		require.Contains(t, files[c[0]], c[1])
		files[c[0]] = strings.ReplaceAll(files[c[0]], c[1], c[2])
	}
	folder := t.TempDir()
	for name, text := range files {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	return filepath.Join(folder, "site.json")
}

func within(file, xml string) [3]string {
	return [3]string{file, "</mcptt-user-profile>", xml + "</mcptt-user-profile>"}
}

var (
	onlyCatMayCallBob = within("bob.xml", "<OnNetwork><anyExt><IncomingPrivateCallList><PrivateCallURI><uri-entry>sip:cat@mc.example</uri-entry></PrivateCallURI></IncomingPrivateCallList></anyExt></OnNetwork>")
	annIsAway         = [3]string{"site.json", `"profile": "ann.xml",`, `"served_by": "sip:pf@rail.example",`}
	nobodyMayStart    = [3]string{"fire.xml", "conference>true", "conference>false"}
	noPrivateRoute    = [3]string{"site.json", `"private": "sip:pf@mc.example",`, ""}
)

func TestExplainNamesWhatToChange(t *testing.T) {
	for _, c := range []struct {
		from, to string
		change   [3]string
		warning  int
		note     string
	}{
		{"cat", "bob", onlyCatMayCallBob, 0, "bob@mc.example is reached, with manual commencement"},
		{"ann", "bob", onlyCatMayCallBob, 159, "bob.xml: the caller is not on IncomingPrivateCallList"},
		{"ann", "bob", [3]string{"ann.xml", "allow-private-call>", "other>"}, 107, "ann.xml: allow-private-call is not true"},
		{"ann", "bob", [3]string{"site.json", `"profile": "bob.xml",`, ""}, 127, "site.json: sip:bob@mc.example has no profile"},
		{"ann", "bob", noPrivateRoute, 142, "site.json: the key controlling"},
		{"dan", "bob", noPrivateRoute, 141, "site.json: the sender is not logged in"},
		{"ann", "fire", noPrivateRoute, 0, "bob@mc.example is reached"},
		{"ann", "fire", [3]string{"fire.xml", "invite-members>true", "invite-members>false"}, 0, ""},
		{"ann", "fire", nobodyMayStart, 119, "fire.xml: no rule gives the user allow-initiate-conference"},
		{"ann", "fire", [3]string{"site.json", `"profile": "ann.xml",`, `"profile": "ann.xml", "barred": ["prearranged"],`}, 109, "site.json: the caller's key barred"},
		{"ann", "bbo", [3]string{"site.json", `"private": "sip:pf@`, `"private": "sip:cf@`}, 0, "bbo@mc.example is neither a user nor a group"},
		{"ann", "bob", annIsAway, 0, "taken to allow the call.\nsip:bob@mc.example is reached"},
		{"ann", "fire", annIsAway, 0, "taken to allow the call.\nsip:bob@mc.example is reached"},
		{"cat", "fire", [3]string{"site.json", `"profile": "cat.xml",`, `"served_by": "sip:pf@rail.example",`}, 116, "fire.xml: the list has no entry"},
		{"cat", "fire", noPrivateRoute, 116, "fire.xml: the list has no entry"},
		{"ann", "fire", [3]string{"site.json", `, "answer_mode": "manual"`, ""}, 146, "site.json: the callee has published no answer_mode"},
		{"ann", "rail", [3]string{"site.json", `"private": "sip:pf@mc.example"`, `"sip:rail@mc.example": "sip:cf@rail.example"`}, 0, "goes on to sip:cf@rail.example"},
	} {
		r := mcxWith("", "explain", "-json", "-directory", writeSite(t, c.change), string(mcxtest.ID(c.from)), string(mcxtest.ID(c.to)))
		var got struct {
			Allowed bool
			Warning int
			Notes   []string
		}
		require.NoError(t, json.Unmarshal([]byte(r.out), &got), r.errors)
		assert.Equal(t, c.warning, got.Warning, c)
		assert.Equal(t, []bool{c.warning == 0, c.warning == 0}, []bool{got.Allowed, r.status == succeeded}, r.out)
		assert.Contains(t, strings.Join(got.Notes, "\n"), c.note)
	}
}

func TestAuditReportsEverythingAtOnce(t *testing.T) {
	assert.Equal(t, result{status: succeeded}, mcxWith("", "audit", "-directory", writeSite(t)))

	site := writeSite(t, onlyCatMayCallBob, nobodyMayStart, noPrivateRoute,
		[3]string{"site.json", `"users": [`, `"users": [{"id": "sip:dan@mc.example", "profile": "dan.xml"}, {"id": "sip:eve@mc.example", "data_profile": "fire.xml"},`},
		[3]string{"cat.xml", "allow-private-call>", "allow-privat-call>"},
		[3]string{"ann.xml", "participation>true", "participation>false"},
		within("ann.xml", "<Common><MCPTTUserID><uri-entry>sip:zed@mc.example</uri-entry></MCPTTUserID></Common>"),
		within("cat.xml", `<Common><MCPTT-group-call><EmergencyAlert><entry><uri-entry>sip:fire@mc.example</uri-entry></entry></EmergencyAlert></MCPTT-group-call></Common>
			<OnNetwork><MCPTTGroupInfo><entry><uri-entry>sip:rail@mc.example</uri-entry></entry></MCPTTGroupInfo></OnNetwork>`),
	)
	r := mcxWith("", "audit", "-directory", site)
	assert.Equal(t, refused, r.status)
	want := []string{
		"dan.xml: no such file", "user 2: data_profile.*fire.xml",
		"cat.xml: <allow-privat-call> is no right.*nearest is <allow-private-call>",
		"ann.xml: this is the profile of sip:zed@", "ann.xml: nobody can call sip:ann@", "bob.xml: nobody can call sip:bob@",
		"cat.xml: <EmergencyAlert> names the group sip:fire@", "fire.xml: nobody may start",
		`site.json: controlling has no route for "private"`, "site.json: controlling has no route for the group sip:rail@",
	}
	for _, problem := range want {
		assert.Regexp(t, problem, r.out)
	}
	assert.Equal(t, len(want), strings.Count(r.out, "\n"), r.out)
	assert.Equal(t, len(want), strings.Count(mcxWith("", "audit", "-json", "-directory", site).out, `{"file":`))
}

func TestAuditSaysWhyAGroupTakesNoCall(t *testing.T) {
	for problem, change := range map[string][3]string{
		"<on-network-disabled> is set":            {"fire.xml", "</list-service>", `<on-network-disabled xmlns="urn:3gpp:ns:mcpttGroupInfo:1.0"/></list-service>`},
		"does not list MCPTT with <mcptt-speech>": {"fire.xml", "supported-services", "other-services"},
		"<supported-services> does not list":      {"fire.xml", "mcptt-speech", "mcptt-video"},
		"has no member":                           {"fire.xml", "<entry ", "<other "},
		"fewer members than":                      {"fire.xml", "</list-service>", `<on-network-minimum-number-of-affiliated-members xmlns="urn:3gpp:ns:mcpttGroupInfo:1.0">3</on-network-minimum-number-of-affiliated-members></list-service>`},
		"is unavailable":                          {"site.json", `"document": "fire.xml"`, `"unavailable": 503`},
	} {
		assert.Contains(t, mcxWith("", "audit", "-directory", writeSite(t, change)).out, problem)
	}
}
