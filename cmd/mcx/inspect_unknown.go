package main

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/xmltree"
)

// unknown names the elements that a document keeps without knowing them, but for those that
// were shown. It prints no content, which may be a secret.
func (o outline) unknown(doc any, shown ...string) {
	names := map[string]bool{}
	collectUnknown(reflect.ValueOf(doc), names)
	for _, name := range shown {
		delete(names, name)
	}
	if len(names) > 0 {
		o.line("unknown elements, not shown: " + strings.Join(slices.Sorted(maps.Keys(names)), ", "))
	}
}

// collectUnknown finds the raw elements in a value. Each document keeps them in unexported
// fields, wherever they stood.
func collectUnknown(v reflect.Value, names map[string]bool) {
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		collectUnknown(v.Elem(), names)
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			collectUnknown(v.Index(i), names)
		}
	case reflect.Map:
		for _, value := range v.Seq2() {
			collectUnknown(value, names)
		}
	case reflect.Struct:
		if v.Type() == reflect.TypeFor[xmltree.Element]() {
			names[v.FieldByName("Local").String()] = true
			return
		}
		for i := range v.NumField() {
			collectUnknown(v.Field(i), names)
		}
	}
}
