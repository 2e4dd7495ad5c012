// Package host is a whole MCPTT and MCData system on any [Store]: a participating and a controlling function.
//
//	h := host.New(host.Config{Store: store, Directory: dir, Send: transport.Send})
//	h.Receive(ctx, time.Now(), host.Envelope{Role: host.Client, Message: msg, Peer: from}) // for each message
//	h.Tick(ctx, time.Now())                                                                // every few milliseconds
//
// For each message or timer it finds the procedure, looks up the facts, decides, stores, and only then
// sends. SIP's transactions and dialogs are stored too, so a host keeps nothing that it could not lose.
// It opens no socket and reads no clock. examples/server puts it on a network, and package memhost
// gives it a store in memory.
//
// Package sqlstore has a store in SQLite or PostgreSQL. While a host runs, [Host.SetDirectory] changes its users and
// groups, and [Host.LogOff], [Host.EndCall] and [Host.GroupState] serve an administrator. docs/database.md has more.
//
// Speech and floor control go through [Config.Media], and never through the store: see package media.
package host
