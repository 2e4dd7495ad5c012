package main

import (
	"strings"

	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/pidf"
)

// items is just under a tenth of the elements and attributes that a document may have,
// beside the fields of its members.
const items = 250_000/10 - 2

// documents are the worst shapes of the group document and of pidf. Each is for "mcx inspect".
var documents = map[string]shape{
	"group-members": {group.MaxMembers / 10, func(n int) string { return groupWith(numbered(`<entry uri="sip:u#@h"/>`, n), "") }},
	"group-rules": {2000, func(n int) string {
		return groupWith(numbered(`<entry uri="sip:u#@h"/>`, n), numbered(`<c:rule id="r#"><c:conditions><c:identity><c:one id="sip:u#@h"/></c:identity></c:conditions>`+
			`<c:actions><join-handling>true</join-handling></c:actions></c:rule>`, n))
	}},
	"group-unknown": {items, func(n int) string { return groupWith(`<entry uri="sip:u@h">`+strings.Repeat("<a/>", n)+"</entry>", "") }},
	"group-unknown-each": {group.MaxMembers / 10, func(n int) string {
		return groupWith(numbered(`<entry uri="sip:u#@h"><a/><a/></entry>`, n), "")
	}},
	"group-everything": {group.MaxMembers / 10, func(n int) string {
		return groupWith(numbered(`<entry uri="sip:u#@h"><display-name>U#</display-name><user-priority>1</user-priority><on-network-required/></entry>`, n),
			"<rule><conditions>"+strings.Repeat("<identity/>", n*items/(group.MaxMembers/10))+"</conditions></rule>")
	}},
	"group-attributes":  {items / 2, func(n int) string { return groupWith(strings.Repeat(`<a b=""/>`, n), "") }},
	"group-empty-rules": {items, func(n int) string { return groupWith("", strings.Repeat("<rule/>", n)) }},
	"group-conditions": {items, func(n int) string {
		return groupWith("", "<rule><conditions>"+strings.Repeat("<identity/>", n)+"</conditions></rule>")
	}},
	"group-domains": {items, func(n int) string {
		return groupWith("", "<rule><conditions><identity>"+strings.Repeat("<many/>", n)+"</identity></conditions></rule>")
	}},
	"group-services": {items, func(n int) string {
		return groupWith("</list><supported-services>"+strings.Repeat("<a/>", n)+"</supported-services><list>", "")
	}},
	"pidf-groups":  {pidf.MaxItems / 10, func(n int) string { return pidfWith(tuple(numbered(`<m:affiliation group="sip:g#@h"/>`, n))) }},
	"pidf-tuples":  {pidf.MaxItems / 10, func(n int) string { return pidfWith(numbered(`<tuple id="t#"><status/></tuple>`, n)) }},
	"pidf-unknown": {items, func(n int) string { return pidfWith(tuple(strings.Repeat("<a/>", n))) }},
}

var documentLimits = map[string]limit{
	"members":        {"100000", func() string { return documents["group-members"].message(group.MaxMembers + 1) }},
	"group-others":   {"250000", func() string { return documents["group-unknown"].message(1_000_000) }},
	"group-elements": {"1350000", func() string { return documents["group-unknown"].message(xmltree.MaxSize/len("<a/>") - 100) }},
	"pidf-elements":  {"250000", func() string { return documents["pidf-unknown"].message(xmltree.MaxSize/len("<a/>") - 100) }},
	"items":          {"10000", func() string { return documents["pidf-groups"].message(pidf.MaxItems + 1) }},
}

func groupWith(entries, rules string) string {
	return `<group xmlns="urn:oma:xml:poc:list-service" xmlns:c="urn:ietf:params:xml:ns:common-policy"><list-service uri="sip:g@h"><list>` +
		entries + "</list><c:ruleset>" + rules + "</c:ruleset></list-service></group>"
}

func pidfWith(tuples string) string {
	return `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0" entity="sip:u@h">` + tuples + "</presence>"
}

func tuple(status string) string { return `<tuple id="t"><status>` + status + "</status></tuple>" }
