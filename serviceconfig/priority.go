package serviceconfig

import (
	"cmp"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// A Priority is one value of the Resource-Priority header (RFC 4412), such as
// "mcpttp.15": a namespace, a dot and a level. The network gives a call its radio
// resources by it.
type Priority string

// equal reports whether two values are the same. Letter case does not count.
func (p Priority) equal(other Priority) bool { return sipsyntax.EqualFold(string(p), string(other)) }

var tokenNoDot = sipsyntax.Alphanumerics("-!%*_+`'~") // RFC 4412 3.1

func (p Priority) valid() bool {
	namespace, level, _ := strings.Cut(string(p), ".")
	return tokenNoDot.Has(namespace) && tokenNoDot.Has(level)
}

func (p *Priority) read(n xmltree.Node) error {
	var namespace, level optional.Value[string]
	err := readers{
		"resource-priority-namespace": into(&namespace, xmlbind.String),
		"resource-priority-priority":  into(&level, xmlbind.String),
	}.walk(n, "")
	if err != nil {
		return err
	}
	before, _ := namespace.Get()
	after, _ := level.Get()
	switch value := Priority(before + "." + after); {
	case !value.valid():
		return n.Malformed("lacks a namespace or a priority that a Resource-Priority header can hold")
	case *p != "" && !p.equal(value):
		return n.Malformed(xmlbind.Repeated)
	default:
		*p = value
		return nil
	}
}

// Priorities are the values for the three states of a call (TS 24.379 6.3.3.1.19).
// An empty one stands for its default.
type Priorities struct {
	Emergency     Priority // by default mcpttp.15
	ImminentPeril Priority // by default mcpttp.8
	Normal        Priority // by default mcpttp.0
}

// OrDefault returns p with the default in place of each empty value.
func (p Priorities) OrDefault() Priorities {
	return Priorities{cmp.Or(p.Emergency, "mcpttp.15"), cmp.Or(p.ImminentPeril, "mcpttp.8"), cmp.Or(p.Normal, "mcpttp.0")}
}

// Check returns an error that wraps mcx.ErrMalformed unless the three values, with
// their defaults, are well formed and all different. If two were equal, an ordinary
// call would be refused for claiming the priority of an emergency.
func (p Priorities) Check() error {
	p = p.OrDefault()
	names := [...]string{"emergency", "imminent peril", "normal"}
	values := [...]Priority{p.Emergency, p.ImminentPeril, p.Normal}
	for i, value := range values {
		if !value.valid() {
			return fault.Malformed("the %s priority is not of the form namespace.level", names[i])
		}
		for j, earlier := range values[:i] {
			if value.equal(earlier) {
				return fault.Malformed("the %s and the %s priority are the same", names[j], names[i])
			}
		}
	}
	return nil
}
