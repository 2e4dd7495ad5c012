package profile

import (
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/optional"
)

// The settings that profiles have in more than one place.
const (
	selectionList       = "RemoteGroupSelectionURIList"
	transferUsers       = "AllowedMCPTTIdsForCallTransfer"
	transferAliases     = "AllowedFunctionalAliasesForCallTransfer"
	forwardingOn        = "call-forwarding-on"
	forwardingTarget    = "call-forwarding-target"
	forwardingToAlias   = "forward-to-functional-alias"
	forwardingCondition = "call-forwarding-condition"
	forwardingTimeout   = "call-forwarding-no-answer-timeout"
)

func isSetting(name string) bool {
	switch name {
	case selectionList, transferUsers, transferAliases,
		forwardingOn, forwardingTarget, forwardingToAlias, forwardingCondition, forwardingTimeout:
		return true
	}
	return false
}

// A rank is one of a setting's places. The lowest that has the setting counts.
type rank uint8

const (
	inOnNetwork rank = iota
	inCommon
	amongRights
)

type setting struct {
	element
	rank rank
}

func settingRule(name string) *rule {
	return &rule{name: name, parents: inSection, grant: func(r *reader, e element) {
		s := setting{e, inOnNetwork}
		if e.parent == "Common" {
			s.rank = inCommon
		}
		r.settings = append(r.settings, s)
	}}
}

// best returns the elements of this name in the first place that has any.
func (r *reader) best(name string) []setting {
	first := amongRights
	for _, s := range r.settings {
		if s.rule.name == name {
			first = min(first, s.rank)
		}
	}
	return slices.DeleteFunc(slices.Clone(r.settings), func(s setting) bool { return s.rule.name != name || s.rank != first })
}

func (r *reader) readSettings() {
	if len(r.settings) == 0 {
		return
	}
	r.p.RemoteGroupSelection = r.listSetting(selectionList)
	r.p.TransferUsers, r.p.TransferAliases = r.listSetting(transferUsers), r.listSetting(transferAliases)

	const off = "no call is forwarded"
	on, _ := scalarSetting(r, forwardingOn, xmlbind.Bool, off)
	target, _ := scalarSetting(r, forwardingTarget, xmlbind.String, off)
	condition, _ := scalarSetting(r, forwardingCondition, xmlbind.String, off)
	toAlias, readable := scalarSetting(r, forwardingToAlias, xmlbind.Bool, off)
	timeout, _ := scalarSetting(r, forwardingTimeout, xmlbind.Duration, "the default holds")
	r.p.Forwarding = Forwarding{
		On:              orZero(on) && readable,
		Target:          identity.URI(orZero(target)),
		ToAlias:         orZero(toAlias),
		Condition:       xmlbind.Enum(orZero(condition), ForwardImmediate, ForwardNoAnswer),
		NoAnswerTimeout: timeout,
	}
}

func (r *reader) listSetting(name string) identity.Set {
	var uris []identity.URI
	for _, s := range r.best(name) {
		uris = r.appendListed(uris, s.element)
	}
	return identity.NewSet(uris...)
}

// scalarSetting returns an absent value, and false, for one that cannot be read.
func scalarSetting[T comparable](r *reader, name string, scalar *xmlbind.Scalar[T], outcome string) (v optional.Value[T], ok bool) {
	for _, s := range r.best(name) {
		value, ok := scalar.Parse(xmlbind.Text(s.Node))
		switch {
		case !ok:
			r.note(s.Node, "is not "+scalar.What+", so "+outcome)
		case !v.IsZero() && v != optional.Of(value):
			r.note(s.Node, xmlbind.Repeated+", so "+outcome)
		default:
			v = optional.Of(value)
			continue
		}
		return optional.Value[T]{}, false
	}
	return v, true
}

func orZero[T any](v optional.Value[T]) T {
	value, _ := v.Get()
	return value
}
