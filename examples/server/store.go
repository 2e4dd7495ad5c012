package main

import (
	"cmp"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
)

// inMemory is the value of -store for a server that forgets everything when it stops.
const inMemory = "memory"

// storeName returns that of -store, or else a file beside the directory. Its name has the functions served,
// since two programs may share the work of one directory.
func (o options) storeName() string {
	functions := ".participating"
	if o.controlling != "" {
		functions += "-controlling"
	}
	return cmp.Or(o.store, strings.TrimSuffix(o.directory, filepath.Ext(o.directory))+functions+".db")
}

// nodeName differs between the servers that share a store, and is the same after a restart.
func nodeName(clients netip.AddrPort) (string, error) {
	machine, err := os.Hostname()
	return machine + "/" + clients.String(), err
}
