package mcxtest

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/sipmsg"
)

// Report returns a location report from a position in degrees. A position that is
// not on the earth is left out.
func Report(latitude, longitude float64) *location.Document {
	position, _ := location.PointAt(latitude, longitude)
	return &location.Document{Report: &location.Report{Type: location.NonEmergency, Position: position}}
}

// ConfigureLocation returns the MCData MESSAGE that tells other users' clients how to
// report where they are. The configuration is an empty one.
func (r Radio) ConfigureLocation(targets ...identity.URI) Draft {
	return r.ServiceRequest(sipmsg.MESSAGE, mcx.MCData).configuring(targets)
}

// ConfigureMCPTTLocation is [Radio.ConfigureLocation] in the voice service.
func (r Radio) ConfigureMCPTTLocation(targets ...identity.URI) Draft {
	return r.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).configuring(targets)
}

// ConfigureLocation returns the MCData MESSAGE as the requester's server sends it on.
func (p Peer) ConfigureLocation(requester identity.URI, targets ...identity.URI) Draft {
	return p.ServiceRequest(sipmsg.MESSAGE, mcx.MCData).CalledBy(requester).configuring(targets)
}

func (d Draft) configuring(targets []identity.URI) Draft {
	configuration := &location.Configuration{Scope: location.Full}
	return d.WithTargets(targets...).WithLocation(&location.Document{Service: d.Info.Service, Configuration: configuration})
}
