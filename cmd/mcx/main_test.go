package main

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const demo = "../../examples/demo/"

type result struct {
	status      exitStatus
	out, errors string
}

func mcxWith(stdin string, args ...string) result {
	var out, errs bytes.Buffer
	status := run(args, strings.NewReader(stdin), &out, &errs)
	return result{status, out.String(), errs.String()}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func writeFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestNoVerdict(t *testing.T) {
	dir := "-directory " + demo + "directory.json "
	for args, cause := range map[string]string{
		"":                                     "there is no command",
		"judge":                                `unknown command "judge"`,
		"decide -verbose":                      "not defined: -verbose",
		"decide a.sip":                         "takes -directory and one message",
		"decide -as bystander " + dir + "-":    `unknown role "bystander"`,
		"decide -directory missing.json -":     "missing.json: no such file",
		"decide " + dir + "missing.sip":        "missing.sip: no such file",
		"decide " + dir + demo + "engine7.xml": "engine7.xml: malformed: not a SIP message",
		"decide -as controlling " + dir + demo + "location.sip": "for another procedure: the role controlling has none for this MESSAGE; the role client would",
		"inspect":                               "one file",
		"inspect -bad":                          "not defined",
		"inspect missing.xml":                   "no such file",
		"inspect -":                             "neither a SIP message nor",
		"inspect -key 00 -":                     "go together",
		"inspect -key 00 -key-id 1 -id tel:1 -": "8 bits",
		"replay":                                "one capture",
		"replay -":                              "no SIP message",
		"replay missing.pcap":                   "no such file",
		"replay -to nowhere -":                  "neither an IP address",
		"replay -as bystander -":                "unknown role",
		"explain " + dir + "sip:a@b":            "explain takes",
		"explain " + dir + "sip:a@b bob":        "the target: malformed",
		"explain " + dir + "sip:ladder2@mc.example sip:a@b": "is served by",
		"audit":                         "takes only -directory",
		"audit -directory missing.json": "no such file",
		"warning -x":                    "not defined",
		"warning many":                  "one number",
		"warning 999":                   "has a warning 999",
	} {
		r := mcxWith("", strings.Fields(args)...)
		assert.Equal(t, result{failed, "", r.errors}, r, args)
		assert.Contains(t, r.errors, cause, args)
	}
}

func TestHelp(t *testing.T) {
	for _, args := range []string{"help", "-h", "decide -h"} {
		assert.Equal(t, result{succeeded, usage + "\n", ""}, mcxWith("", strings.Fields(args)...))
	}
}

func TestWarning(t *testing.T) {
	assert.Regexp(t, "(?s)^MCPTT  141 user unknown to the participating function\n.*not logged in.*\nMCData 141 user unknown", mcxWith("", "warning", "141").out)
	assert.Regexp(t, "from the recipient's participating function, for .*private call.*\n *because allow-private-call-participation", mcxWith("", "warning", "127").out)
	assert.Contains(t, mcxWith("", "warning", "110").out, "no procedure of mcx gives it")
	assert.Equal(t, 95+85, strings.Count(mcxWith("", "warning").out, "\n"))
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("disk full") }

func TestOutputThatCannotBeWritten(t *testing.T) {
	assert.Equal(t, failed, run([]string{"decide", "-directory", demo + "directory.json", demo + "private.sip"}, nil, fullDisk{}, io.Discard))
}

func TestWireTextCannotDriveTheTerminal(t *testing.T) {
	assert.Equal(t, `é\x1b[2J\xff\xc2\x9b\x0d`+"\n\t\uFFFD", printable("é\x1b[2J\xff\u009b\r\n\t\uFFFD"))
}
