package main

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/xmlenc"
)

// An outline prints values as an indented tree, without what is absent. It goes by
// reflection, so that a new field of a document shows by itself.
type outline struct {
	console
	indent string
}

func (o outline) indented() outline { return outline{o.console, o.indent + "  "} }

const hidden = "(hidden)"

// line keeps text from the wire on its line.
func (o outline) line(text string) { o.println(o.indent + strings.ReplaceAll(text, "\n", `\x0a`)) }

// unread prints a named text that no parser has understood, unless it may hold a secret.
func (o outline) unread(name, text string) {
	if xmlenc.MayHoldSecret(name + ": " + text) {
		text = hidden
	}
	o.line(name + ": " + text)
}

// value prints any of the library's values.
func (o outline) value(name string, value any) {
	if v := reflect.ValueOf(value); !v.IsZero() {
		o.node(name, v)
	}
}

// fields prints those of a struct.
func (o outline) fields(value any) { o.children(reflect.ValueOf(value)) }

func (o outline) node(name string, v reflect.Value) {
	if v = reflect.Indirect(v); !v.IsValid() {
		return
	}
	switch all := v.MethodByName("All"); {
	case !printsItself(v) && all.IsValid() && all.Type().NumIn() == 0: // a list that hides its members
		o.line(name)
		n := 0
		for member := range all.Call(nil)[0].Seq() {
			n++
			o.indented().node(fmt.Sprint(n), member)
		}
	case v.Type() == reflect.TypeFor[[]byte]():
		o.line(fmt.Sprint(name, ": ", v.Len(), " bytes"))
	case printsItself(v) || !slices.Contains([]reflect.Kind{reflect.Struct, reflect.Slice, reflect.Map}, v.Kind()):
		o.line(fmt.Sprint(name, ": ", v.Interface()))
	case v.Kind() == reflect.Struct || v.Len() > 0:
		o.line(name)
		o.indented().children(v)
	}
}

func printsItself(v reflect.Value) bool {
	switch v.Interface().(type) {
	case fmt.Stringer, fmt.Formatter:
		return true
	}
	return false
}

func (o outline) children(v reflect.Value) {
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			if field := v.Type().Field(i); field.IsExported() && !v.Field(i).IsZero() {
				o.node(field.Name, v.Field(i))
			}
		}
	case reflect.Slice:
		for i := range v.Len() {
			o.node(fmt.Sprint(i+1), v.Index(i))
		}
	case reflect.Map:
		keys := v.MapKeys()
		slices.SortFunc(keys, func(a, b reflect.Value) int { return cmp.Compare(a.String(), b.String()) })
		for _, key := range keys {
			o.node(key.String(), v.MapIndex(key))
		}
	}
}
