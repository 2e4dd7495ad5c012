// Command stress writes the worst inputs that we know into a folder, for
// scripts/limits.sh. Its tests and benchmarks use the same inputs.
//
// The folder gets directory.json, a message NAME.sip for each shape at its
// largest, past-NAME.sip for each limit, and profile-NAME.json for each profile
// that is past one. The other documents are document-NAME.xml and past-document-NAME.xml.
// The request in clients.txt logs in one client more than clients.json has room for.
package main

import (
	"log"
	"os"
	"path/filepath"
	"strings"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: stress FOLDER")
	}
	if err := writeAll(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func writeAll(folder string) error {
	files := map[string]string{"directory.json": directoryFile("profile.xml"), "profile.xml": profileWith("")}
	files["clients.json"], files["clients.txt"] = crowdedDirectory(), logIn()
	for name, s := range shapes {
		files[name+".sip"] = s.message(10 * s.n)
	}
	for name, l := range messageLimits {
		files["past-"+name+".sip"] = l.input()
	}
	for name, l := range profileLimits {
		files["profile-"+name+".xml"], files["profile-"+name+".json"] = l.input(), directoryFile("profile-"+name+".xml")
	}
	for name, s := range documents {
		files["document-"+name+".xml"] = s.message(10 * s.n)
	}
	for name, l := range documentLimits {
		files["past-document-"+name+".xml"] = l.input()
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600); err != nil {
			return err
		}
	}
	return nil
}

func directoryFile(profile string) string {
	return strings.NewReplacer("PROFILE", profile, "KEY", key).Replace(`{
		"psi": "sip:pf@mc.example",
		"controlling": {"private": "sip:focus@mc.example", "first-to-answer": "sip:focus@mc.example"},
		"users": [{"id": "sip:ann@mc.example", "public_id": "sip:radio@ims.example", "profile": "PROFILE", "session": {"resource_priority": "mcpttp.0"},
			"protection": {"key": "KEY", "key_id": "1", "signed": false}}],
		"peer_protection": {"key": "KEY", "key_id": "2"}
	}`)
}
