package group

import (
	"cmp"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmltree"
)

// A Service is something that a group can be used for. Join several with |. Zero
// means that the document lists none: members may then join a call, but not start one.
type Service uint8

// The services.
const (
	Speech    Service = 1 << iota // MCPTT, with speech among its media
	ShortData                     // the MCData short data service (SDS)
	Files                         // MCData file distribution (FD)

	// BareMCPTT is MCPTT with no word of its media. Members may join a call, but
	// not start a prearranged one.
	BareMCPTT

	// BareMCData is MCData with no word of which part. It enables neither short
	// data nor files (TS 24.282 9.2.2.4.2 step 6g).
	BareMCData

	// OtherService stands for whatever else a parsed document lists.
	OtherService
)

// services describes each Service, in the order of their bits.
var services = [...]struct {
	name    string
	enabler mcx.ICSI
}{
	{"speech", mcx.ICSIMCPTT},
	{"short data", mcx.ICSIMCDataSDS},
	{"files", mcx.ICSIMCDataFD},
	{"MCPTT", mcx.ICSIMCPTT},
	{"MCData", mcx.ICSIMCData},
	{"other", ""},
}

// Has reports whether s holds every one of the wanted services.
func (s Service) Has(wanted Service) bool { return wanted != 0 && s&wanted == wanted }

// String returns the names of the services, joined by "|".
func (s Service) String() string {
	return bitNames(uint(s), len(services), func(i int) string { return services[i].name })
}

// A serviceList is <supported-services> as it came. Each item goes back as it is for
// as long as the document has its service.
type serviceList struct {
	space string
	items []serviceItem
}

type serviceItem struct {
	service Service
	element xmltree.Element
}

// isExtension reports whether n is one of OMA's extensions, which some servers put
// in the namespace of OMA's shared groups.
func isExtension(n xmltree.Node, local string) bool {
	return n.Local() == local && (in(n, extensions) || n.Space() == "urn:oma:xml:xdm:group")
}

func (g *Document) readServices(list xmltree.Node) {
	g.kept.services.space = list.Space()
	if !list.HasChildren() {
		g.Services |= OtherService // an empty list rules out speech, and an absent one does not
	}
	for n := range list.Children() {
		service := serviceOf(n)
		g.Services |= service
		g.kept.services.items = append(xmltree.Room(g.kept.services.items, n), serviceItem{service, n.Detach()})
	}
}

func serviceOf(n xmltree.Node) Service {
	enabler, _ := n.Attr("enabler")
	enabler = xmltree.Trim(enabler)
	if enabler == "" || !isExtension(n, "service") {
		return OtherService
	}
	if sipsyntax.EqualFold(enabler, string(mcx.ICSIMCPTT)) {
		return mcpttServiceOf(n)
	}
	for i, known := range services {
		if sipsyntax.EqualFold(enabler, string(known.enabler)) {
			return 1 << i
		}
	}
	return OtherService
}

func mcpttServiceOf(service xmltree.Node) Service {
	found := BareMCPTT
	for media := range service.Children() {
		if !isExtension(media, "group-media") {
			continue
		}
		found = OtherService
		for medium := range media.Children() {
			if is(medium, groupInfo, "mcptt-speech") {
				return Speech
			}
		}
	}
	return found
}

func (w *writer) services(wanted Service, kept *serviceList) {
	if wanted == 0 {
		return
	}
	w.start(xmltree.Name{Space: cmp.Or(kept.space, extensions), Local: "supported-services"})
	missing := wanted
	for i := range kept.items {
		if item := &kept.items[i]; wanted.Has(item.service) {
			w.element(&item.element)
			missing &^= item.service
		}
	}
	for i, known := range services {
		service := Service(1) << i
		// An empty list says as much as a service that we do not know.
		if !missing.Has(service) || wanted == OtherService {
			continue
		}
		w.start(xmltree.Name{Space: extensions, Local: "service"})
		if known.enabler != "" {
			w.Attr("enabler", string(known.enabler))
		}
		if service == Speech {
			w.start(xmltree.Name{Space: extensions, Local: "group-media"})
			w.flag("mcptt-speech", true)
			w.End()
		}
		w.End()
	}
	w.End()
}
