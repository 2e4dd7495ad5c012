package mcpttinfo

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// Extension returns the text of an anyExt element that Info has no field for,
// such as "call-transfer-ind". Of several it returns the first.
func (i *Info) Extension(name string) optional.Value[string] {
	for _, at := range [...]place{inParamsExt, inRootExt} {
		for _, e := range i.unknown.at(at) {
			switch {
			case !i.isExtension(&e, name):
			case xmlenc.Sealed(&e):
				return optional.Value[string](xmlenc.FromSealed[string](e))
			default:
				text, _ := simpleText(&e)
				return optional.Value[string](xmlenc.Of(text, e.Secret))
			}
		}
	}
	return optional.Value[string]{}
}

// ExtensionNames returns the names that [Info.Extension] finds, sorted.
func (i *Info) ExtensionNames() []string {
	var names []string
	for _, e := range slices.Concat(i.unknown.at(inParamsExt), i.unknown.at(inRootExt)) {
		if i.isExtension(&e, e.Local) {
			names = append(names, e.Local)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// SetExtension sets the text of an anyExt element that Info has no field for.
// An absent value removes the element. Copies of i do not change.
func (i *Info) SetExtension(name string, value optional.Value[string]) error {
	s := i.schema()
	if !xmltree.IsName(name) || s.byName[name] != nil || name == s.root || name == s.params || name == "anyExt" {
		return fmt.Errorf("%s is not the name of an extension", fault.Name(name))
	}
	text, err := value.Get()
	if errors.Is(err, optional.ErrEncrypted) {
		return err
	}
	var u unknown
	if i.unknown != nil {
		u = *i.unknown
	}
	for _, at := range [...]place{inParamsExt, inRootExt} {
		u.elements[at] = slices.DeleteFunc(slices.Clone(u.elements[at]), func(e xmltree.Element) bool { return i.isExtension(&e, name) })
	}
	if !value.IsZero() {
		e := xmltree.Element{Name: xmltree.Name{Space: s.namespace, Local: name}, Text: text, Secret: xmlenc.Value[string](value).IsSecret()}
		u.elements[inParamsExt] = append(u.elements[inParamsExt], s.respell(e))
	}
	i.unknown = &u
	return nil
}

func (i *Info) isExtension(e *xmltree.Element, name string) bool {
	return e.Name == xmltree.Name{Space: i.schema().namespace, Local: name}
}

// simpleText returns the text of an element, bare or wrapped, and whether that
// is all it holds.
func simpleText(e *xmltree.Element) (text string, simple bool) {
	text = xmltree.Trim(e.Text)
	if len(e.Children) == 1 && text == "" {
		if child := &e.Children[0]; child.Space == e.Space && holdsValue(child.Local) {
			return xmltree.Trim(child.Text), child.Children == nil && xmltree.Trim(child.Tail) == ""
		}
	}
	return text, e.Children == nil
}

// The later anyExt elements that the schemas wrap, with the child of each.
var laterWrapped = map[string]string{
	"req-type": asString, "resp-type": asString,
	"multiple-devices-ind": asBoolean, "remotely-initiated-call-request-ind": asBoolean, "migration-auth-result": asBoolean,
	"partner-mcptt-id": asURI, "primary-mcptt-id": asURI, "partner-mcdata-id": asURI, "primary-mcdata-id": asURI,
	"location-of-functional-alias-URI": asURI, "connected-functional-alias-URI": asURI,
}

// The later anyExt elements with bare text of a strict type: booleans, then
// enumerations, whose words are all in lower case.
var (
	laterBooleans = []string{
		"call-transfer-ind", "call-forwarding-ind", "binding-ind", "transfer-announced-ind", "end-to-end-security",
		"forwarding-target-is-functional-alias", "adhoc-grp-emg-alert-grp-ind", "adhoc-emergency-ind", "adhoc-alert-ind",
		"adhoc-emergency-ind-rcvd", "adhoc-alert-ind-rcvd", "pre-established-session-ind",
		"store-all-private-comms-in-msgstore", "store-all-group-comms-in-msgstore",
	}
	laterWords = []string{
		"transfer-call-outcome", "forwarding-call-outcome", "forwarding-reason", "mcdata-communication-state",
		"store-specific-private-comms-in-msgstore", "store-specific-group-comms-in-msgstore",
	}
)

// respell gives a later anyExt element the form that the schema has for it.
func (s *schema) respell(e xmltree.Element) xmltree.Element {
	text, simple := simpleText(&e)
	child, isBoolean, isWord := laterWrapped[e.Local], slices.Contains(laterBooleans, e.Local), slices.Contains(laterWords, e.Local)
	if !simple || xmlenc.Sealed(&e) || child == "" && !isBoolean && !isWord {
		return e
	}
	if child != "" && e.Children != nil { // the sender knows its type best
		child = strings.TrimPrefix(strings.TrimPrefix(e.Children[0].Local, "mcptt"), "mcdata")
	}
	if b, ok := xmltree.Bool(text); ok && (isBoolean || child == asBoolean) {
		text = strconv.FormatBool(b)
	} else if isWord {
		text = strings.ToLower(text)
	} else if child == asBoolean {
		child = asString
	}
	e.Attrs = slices.DeleteFunc(e.Attrs, func(a xmltree.Attr) bool { return a.Name == xmltree.Name{Local: "type"} })
	if e.Text, e.Children = text, nil; child != "" {
		e.Text, e.Children = "", []xmltree.Element{{Name: xmltree.Name{Space: s.namespace, Local: s.prefix + child}, Text: text}}
		if !e.Secret {
			e.Attrs = append(e.Attrs, xmltree.Attr{Name: xmltree.Name{Local: "type"}, Value: "Normal"})
		}
	}
	return e
}
