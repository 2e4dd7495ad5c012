package mcxtest

import (
	"strings"

	"github.com/mcx/mcx"
)

const (
	mcptt      = "mcptt"
	icsiPrefix = "urn:urn-7:3gpp-service.ims.icsi."
)

func serviceName(service mcx.Service) string { return strings.ToLower(service.String()) }

func icsiTag(name string) string {
	return `+g.3gpp.icsi-ref="` + strings.ReplaceAll(icsiPrefix, ":", "%3A") + name + `"`
}

func featureTags(name string) string { return "+g.3gpp." + name + ";" + icsiTag(name) }

// ForService returns the request with the headers that route it to a service, in
// place of any that it had. The name is the end of the service's identifier:
// "mcptt", "mcdata" or "mcdata.sds". The header is P-Preferred-Service from a
// client, and P-Asserted-Service from a server.
func (d Draft) ForService(name, header string) Draft {
	d = d.Without("P-Preferred-Service", "P-Asserted-Service", "Accept-Contact").With(header, icsiPrefix+name)
	return d.Add("Accept-Contact", "*;+g.3gpp."+name+";require;explicit").
		Add("Accept-Contact", "*;"+icsiTag(name)+";require;explicit")
}
