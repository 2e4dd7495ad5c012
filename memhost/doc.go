// Package memhost is a whole MCPTT and MCData system in memory: a participating and a
// controlling function, with the state that their procedures build.
//
//	host := memhost.New(memhost.Config{Directory: dir, Send: transport.Send})
//	host.Receive(time.Now(), memhost.Envelope{Role: memhost.Client, Message: msg, Peer: from})
//
// It has the one switch from a message to its procedure, looks up the facts, applies the
// changes, and runs the timers. It also has the SIP transactions and dialogs that those
// need. It opens no socket, reads no clock and starts no goroutine, so a test can drive it
// through a day in a millisecond, and examples/server puts it on a network.
//
// A [Judge] decides single messages against a directory, as the command mcx does.
//
// A host anchors no media: a private call's offers and answers go from one user to the other,
// and any other offer is answered with its mirror image. It forgets everything when it stops.
// A server that must survive a restart, or spread over several nodes, keeps the stored values
// of the other packages in a store of its own. The files here show how, one family at a time.
package memhost
