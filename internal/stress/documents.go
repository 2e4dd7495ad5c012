package main

import (
	"strings"

	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/pidf"
)

// documents are the worst shapes of the group document and of pidf. Each is for "mcx inspect".
var documents = map[string]shape{
	"group-members": {group.MaxMembers / 10, func(n int) string { return groupWith(numbered(`<entry uri="sip:u#@h"/>`, n), "") }},
	"group-rules": {2000, func(n int) string {
		return groupWith(numbered(`<entry uri="sip:u#@h"/>`, n), numbered(`<c:rule id="r#"><c:conditions><c:identity><c:one id="sip:u#@h"/></c:identity></c:conditions>`+
			`<c:actions><join-handling>true</join-handling></c:actions></c:rule>`, n))
	}},
	"group-unknown": {10000, func(n int) string { return groupWith(`<entry uri="sip:u@h">`+strings.Repeat("<a/>", n)+"</entry>", "") }},
	"pidf-groups":   {pidf.MaxItems / 10, func(n int) string { return pidfWith(tuple(numbered(`<m:affiliation group="sip:g#@h"/>`, n))) }},
	"pidf-tuples":   {pidf.MaxItems / 10, func(n int) string { return pidfWith(numbered(`<tuple id="t#"><status/></tuple>`, n)) }},
	"pidf-unknown":  {10000, func(n int) string { return pidfWith(tuple(strings.Repeat("<a/>", n))) }},
}

var documentLimits = map[string]limit{
	"members": {"100000", func() string { return documents["group-members"].message(group.MaxMembers + 1) }},
	"items":   {"10000", func() string { return documents["pidf-groups"].message(pidf.MaxItems + 1) }},
}

func groupWith(entries, rules string) string {
	return `<group xmlns="urn:oma:xml:poc:list-service" xmlns:c="urn:ietf:params:xml:ns:common-policy"><list-service uri="sip:g@h"><list>` +
		entries + "</list><c:ruleset>" + rules + "</c:ruleset></list-service></group>"
}

func pidfWith(tuples string) string {
	return `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0" entity="sip:u@h">` + tuples + "</presence>"
}

func tuple(status string) string { return `<tuple id="t"><status>` + status + "</status></tuple>" }
