package judge

import (
	"cmp"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
)

// A Role is the connection that a message has come over.
type Role = router.Role

// The roles of a server, and the two points of a gateway.
const (
	Client            = router.Client
	Server            = router.Server
	Controlling       = router.Controlling
	GatewayExit  Role = "gateway-exit"
	GatewayEntry Role = "gateway-entry"
)

// Roles returns every role.
func Roles() []Role { return []Role{Client, Server, Controlling, GatewayExit, GatewayEntry} }

// LikelyRole returns the role of the function that a request seems to be on its way to, among
// Client, Server and Controlling. It is a hint for a person: never let a message choose its role.
func LikelyRole(msg *sipmsg.Message) Role {
	if msg == nil {
		return Client
	}
	parts, _ := msg.Parts() // what cannot be read gives no hint
	voice, _ := mcpttinfo.Find(parts, mcx.MCPTT)
	data, _ := mcpttinfo.Find(parts, mcx.MCData)
	switch info := mcmsg.OrEmpty(cmp.Or(voice, data)); {
	case mcmsg.IsFocus(msg.Header) || !info.CallingGroup.IsZero() && !info.RequestURI.IsZero() || msg.Method == sipmsg.NOTIFY:
		return Server
	case !info.CallingUser.IsZero():
		return Controlling
	}
	return Client
}
