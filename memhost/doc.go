// Package memhost is a whole MCPTT and MCData system in memory, for tests and for a server that may forget
// everything when it stops.
//
//	h := memhost.New(memhost.Config{Directory: dir, Send: transport.Send})
//	h.Receive(time.Now(), memhost.Envelope{Role: memhost.Client, Message: msg, Peer: from})
//
// It is package host on a [Store] in memory. It opens no socket, reads no clock and starts no goroutine,
// and each timer fires at its very time, so a test can drive it through a day in a millisecond.
package memhost
