package memhost

import "github.com/mcx/mcx/host"

// NewOn returns a host that reaches a store through the configuration's, which may get in the way.
func NewOn(c Config, store *Store) *Host { return &Host{host: host.New(c), store: store} }
