package main

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/xmlenc"
)

// An outline lists values as an indented tree, without what is absent. It goes by
// reflection, so that a new field of a document shows by itself.
type outline struct {
	lines *[]line
	depth int
}

type line struct {
	depth int
	text  string
}

// String keeps text from the wire on its line.
func (l line) String() string {
	return strings.Repeat("  ", l.depth) + strings.ReplaceAll(l.text, "\n", `\x0a`)
}

// A branch is a line with those below it, for JSON.
type branch struct {
	Name     string   `json:"name"`
	Value    string   `json:"value,omitempty"`
	Children []branch `json:"children,omitempty"`
}

func branches(lines []line) (all []branch) {
	for len(lines) > 0 {
		end := 1
		for end < len(lines) && lines[end].depth > lines[0].depth {
			end++
		}
		name, value, _ := strings.Cut(lines[0].text, ": ")
		all, lines = append(all, branch{name, value, branches(lines[1:end])}), lines[end:]
	}
	return all
}

func (o outline) indented() outline { return outline{o.lines, o.depth + 1} }

func (o outline) line(text string) { *o.lines = append(*o.lines, line{o.depth, withoutSecrets(text)}) }

// unread prints a named text that no parser has understood, unless it may hold a secret.
func (o outline) unread(name, text string) {
	if secretName.MatchString(name) || xmlenc.MayHoldSecret(name+": "+text) {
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
		text := fmt.Sprint(v.Interface())
		if xmlenc.MayHoldSecret(text) { // free text may quote a document
			text = hidden
		}
		o.line(name + ": " + text)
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
