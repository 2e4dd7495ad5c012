package mcpttinfo

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmltree"
)

// A laterForm is how the schemas spell an anyExt element that has no field.
type laterForm struct {
	child   string // the end of the name of the child that holds the value, if any
	boolean bool
	word    bool // of an enumeration; these are all in lower case
}

var laterForms = func() map[string]laterForm {
	forms := make(map[string]laterForm)
	add := func(f laterForm, names ...string) {
		for _, name := range names {
			forms[name] = f
		}
	}
	add(laterForm{child: asString}, "req-type", "resp-type")
	add(laterForm{child: asBoolean, boolean: true}, "multiple-devices-ind", "remotely-initiated-call-request-ind",
		"migration-auth-result")
	add(laterForm{child: asURI}, "partner-mcptt-id", "primary-mcptt-id", "partner-mcdata-id", "primary-mcdata-id",
		"location-of-functional-alias-URI", "connected-functional-alias-URI")
	add(laterForm{boolean: true}, "call-transfer-ind", "call-forwarding-ind", "binding-ind", "transfer-announced-ind",
		"end-to-end-security", "forwarding-target-is-functional-alias", "adhoc-grp-emg-alert-grp-ind", "adhoc-emergency-ind",
		"adhoc-alert-ind", "adhoc-emergency-ind-rcvd", "adhoc-alert-ind-rcvd", "pre-established-session-ind",
		"store-all-private-comms-in-msgstore", "store-all-group-comms-in-msgstore")
	add(laterForm{word: true}, "transfer-call-outcome", "forwarding-call-outcome", "forwarding-reason",
		"mcdata-communication-state", "store-specific-private-comms-in-msgstore", "store-specific-group-comms-in-msgstore")
	add(laterForm{}, "user-requested-priority", "used-priority", "binding-fa-uri", "unbinding-fa-uri", "replaces-header-value",
		"forwarding-sequence-number", "forwarded-by-mcptt-id", "forwarded-by-functional-alias", "forwarding-target-id",
		"forwarding-target-orig-id", "ric-app-level-priority", "ric-commencement-mode",
		"call-participants-criterias", //nolint:misspell // as in the schema
		"comn-participants-criteria", "preconfigured-group-id", "adhoc-additional-information", "application-data")
	return forms
}()

// respell gives a later anyExt element the form that the schema has for it. One
// that came encrypted keeps any child, and gets its type when it is written.
func (s *schema) respell(e xmltree.Element) xmltree.Element {
	f, known := laterForms[e.Local]
	text, simple := simpleText(&e)
	if !known || !simple || isSealed(&e) || len(e.Children) > 0 && e.Children[0].Secret {
		return e
	}
	child := f.child
	if (child != "" || e.Secret) && len(e.Children) > 0 { // the sender knows its type best
		child = strings.TrimPrefix(strings.TrimPrefix(e.Children[0].Local, "mcptt"), "mcdata")
	}
	switch b, ok := xmltree.Bool(text); {
	case ok && (child == asBoolean || child == "" && f.boolean):
		text = strconv.FormatBool(b)
	case f.word:
		text = sipsyntax.Lower(text)
	case child == asBoolean:
		child = asString
	}
	kind := ""
	e.Text, e.Children, e.Context = text, nil, nil
	if child != "" {
		e.Text, e.Children = "", []xmltree.Element{{Name: xmltree.Name{Space: s.namespace, Local: s.prefix + child}, Text: text}}
		if !e.Secret {
			kind = "Normal"
		}
	}
	e.Attrs, e.Prefix = slices.DeleteFunc(withType(e.Attrs, kind), describesForm), ""
	return e
}

// simpleText returns the text of an element, bare or wrapped, and whether that
// is all it holds.
func simpleText(e *xmltree.Element) (text string, simple bool) {
	text = xmltree.Trim(e.Text)
	if len(e.Children) == 1 && text == "" {
		if child := &e.Children[0]; child.Space == e.Space && holdsValue(child.Local) {
			return xmltree.Trim(child.Text), len(child.Children) == 0 && xmltree.Trim(child.Tail) == ""
		}
	}
	return text, len(e.Children) == 0
}
