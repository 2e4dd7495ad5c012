// Package router takes a request or an event to its procedure: it reads it, looks the facts up in the
// directory and the store, and asks for the decision. It holds no rule of its own, and knows nothing
// of SIP's transactions. The server and the command both decide through it.
//
//	e := router.Event{Site: site, Host: host, Now: now, Stored: stored, Role: role, Msg: msg, Hop: hop}
//	outcome := e.Route().Decide()
package router
