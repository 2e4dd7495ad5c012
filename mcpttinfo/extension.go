package mcpttinfo

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// Extension returns the text of an anyExt element that Info has no field for,
// such as "call-transfer-ind". The text of a list or another structure is empty.
//
// Of several it returns the first, but an indicator is "true" if any says so. If
// any part of any of them is still encrypted, so is the value.
func (i *Info) Extension(name string) optional.Value[string] {
	var value xmlenc.Value[string]
	isIndicator := strings.Contains(name+"-", "-ind-")
	extensions := i.extensions()
	first, _ := slices.BinarySearchFunc(extensions, name, func(e *xmltree.Element, name string) int { return strings.Compare(e.Local, name) })
	for _, e := range extensions[first:] {
		if e.Local != name {
			break
		}
		if xmlenc.Sealed(e) || xmlenc.AnySealed(e.Children) {
			return optional.Value[string](xmlenc.FromSealed[string](*e))
		}
		text, _ := simpleText(e)
		if isTrue, _ := xmltree.Bool(text); value.IsZero() || isIndicator && isTrue {
			value = xmlenc.Of(text, e.Secret || len(e.Children) > 0 && e.Children[0].Secret)
		}
	}
	return optional.Value[string](value)
}

// ExtensionNames returns the names that [Info.Extension] finds, sorted.
func (i *Info) ExtensionNames() []string {
	var names []string
	for _, e := range i.extensions() {
		names = append(names, e.Local)
	}
	return slices.Compact(names)
}

// extensions returns none after a change of Service, which makes them foreign.
func (i *Info) extensions() []*xmltree.Element {
	if i == nil || i.unknown == nil || len(i.unknown.extensions) == 0 || i.unknown.extensions[0].Space != i.schema().namespace {
		return nil
	}
	return i.unknown.extensions
}

// indexExtensions is the last step in making an unknown.
func (u *unknown) indexExtensions(namespace string) {
	u.extensions = nil
	for _, at := range extensionPlaces {
		for k := range u.elements[at] {
			if e := &u.elements[at][k]; e.Space == namespace {
				u.extensions = append(u.extensions, e)
			}
		}
	}
	slices.SortStableFunc(u.extensions, func(a, b *xmltree.Element) int { return strings.Compare(a.Local, b.Local) })
}

var extensionPlaces = [...]place{inParamsExt, inRootExt}

// SetExtension sets the text of an anyExt element that Info has no field for.
// An absent value removes the element, and one that is still encrypted is
// optional.ErrEncrypted. Copies of i do not change.
func (i *Info) SetExtension(name string, value optional.Value[string]) error {
	if i == nil {
		return errors.New("a nil Info has no room for an extension")
	}
	s := i.schema()
	if !xmltree.IsName(name) || s.named(name) != nil || name == s.root || name == s.params || name == "anyExt" {
		return fmt.Errorf("%s is not the name of an extension", fault.Name(name))
	}
	text, err := value.Or("")
	if err != nil {
		return err
	}
	e := xmltree.Element{Name: xmltree.Name{Space: s.namespace, Local: name}, Text: text, Secret: xmlenc.Value[string](value).IsSecret()}
	u, to := i.unknown.clone(), inParamsExt
	for _, at := range extensionPlaces {
		u.elements[at] = slices.DeleteFunc(slices.Clone(u.elements[at]), func(old xmltree.Element) bool { return old.Name == e.Name })
		if len(u.elements[at]) < len(i.unknown.at(at)) {
			to = at // where its reader looks for it
		}
	}
	if !value.IsZero() {
		u.elements[to] = append(u.elements[to], s.respell(e))
	}
	u.indexExtensions(s.namespace)
	i.unknown = u
	return nil
}
