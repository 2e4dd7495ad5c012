package mcxtest

import (
	"fmt"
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

// ForService returns the request with the headers that route it to a service, such as
// [mcx.ICSIMCDataSDS], in place of any that it had. A request that had P-Asserted-Service, as
// a server's does, has that again. Any other gets a client's P-Preferred-Service.
//
// The service must be one of 3GPP's. For another, write the header with [Draft.With].
func (d Draft) ForService(service mcx.ICSI) Draft {
	header := "P-Preferred-Service"
	if d.Header.Get("P-Asserted-Service") != "" {
		header = "P-Asserted-Service"
	}
	name, ok := strings.CutPrefix(string(service), icsiPrefix)
	if !ok {
		return d.failed(fmt.Errorf("the service %q does not begin with %s", service, icsiPrefix))
	}
	return d.forService(name, header)
}

// forService takes the end of the service's identifier, such as "mcdata.sds".
func (d Draft) forService(name, header string) Draft {
	d = d.Without("P-Preferred-Service", "P-Asserted-Service", "Accept-Contact").With(header, icsiPrefix+name)
	return d.Add("Accept-Contact", "*;+g.3gpp."+name+";require;explicit").
		Add("Accept-Contact", "*;"+icsiTag(name)+";require;explicit")
}
