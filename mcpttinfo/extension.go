package mcpttinfo

import (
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
	for _, e := range i.extensionsNamed(name) {
		if isSealed(e) {
			return optional.Value[string](xmlenc.FromSealed[string](*e))
		}
		text, _ := simpleText(e)
		if isTrue, _ := xmltree.Bool(text); value.IsZero() || isIndicator && isTrue {
			value = xmlenc.Of(text, cameEncrypted(e))
		}
	}
	return optional.Value[string](value)
}

func isSealed(e *xmltree.Element) bool { return xmlenc.Sealed(e) || xmlenc.AnySealed(e.Children) }

func cameEncrypted(e *xmltree.Element) bool {
	return e.Secret || len(e.Children) > 0 && e.Children[0].Secret
}

func (i *Info) extensionsNamed(name string) []*xmltree.Element {
	all := i.extensions()
	first, _ := slices.BinarySearchFunc(all, name, func(e *xmltree.Element, name string) int { return strings.Compare(e.Local, name) })
	end := first
	for end < len(all) && all[end].Local == name {
		end++
	}
	return all[first:end]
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
				u.extensions = slices.Grow(u.extensions, len(u.elements[at])-k) // once for each place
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
	s := i.schema()
	if !xmltree.IsName(name) || s.named(name) != nil || name == s.root || name == s.params || name == "anyExt" {
		return fmt.Errorf("%s is not the name of an extension", fault.Name(name))
	}
	text, err := value.Or("")
	if err != nil {
		return err
	}
	if value.IsZero() {
		i.replaceExtension(name)
	} else {
		i.setText(name, text, xmlenc.Value[string](value).IsSecret())
	}
	return nil
}

func (i *Info) setText(name, text string, secret bool) {
	s := i.schema()
	i.replaceExtension(name, s.respell(xmltree.Element{Name: s.name(name), Text: text, Secret: secret}))
}

// replaceExtension puts the given elements in the place of all that have this name.
func (i *Info) replaceExtension(name string, with ...xmltree.Element) {
	if len(with) == 0 && len(i.extensionsNamed(name)) == 0 {
		return
	}
	s := i.schema()
	u, to := i.unknown.clone(), inParamsExt
	for _, at := range extensionPlaces {
		u.elements[at] = slices.DeleteFunc(slices.Clone(u.elements[at]), func(old xmltree.Element) bool { return old.Name == s.name(name) })
		if len(u.elements[at]) < len(i.unknown.at(at)) {
			to = at // where its reader looks for it
		}
	}
	u.elements[to] = append(u.elements[to], with...)
	u.indexExtensions(s.namespace)
	i.unknown = u
}
