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
	r.p.Forwarding = r.forwarding(Forwarding{})
}

// readRuleSettings is readSettings for those of a rule with conditions.
func (r *reader) readRuleSettings(rule *Rule) {
	rule.RemoteGroupSelection = r.listSetting(selectionList)
	rule.TransferUsers, rule.TransferAliases = r.listSetting(transferUsers), r.listSetting(transferAliases)
	if f := r.forwarding(r.p.Forwarding); f != r.p.Forwarding {
		rule.Forwarding = &f
	}
}

// forwarding returns f with each part replaced for which there is a setting.
func (r *reader) forwarding(f Forwarding) Forwarding {
	const off = "no call is forwarded"
	on, onOK := scalarSetting(r, forwardingOn, xmlbind.Bool, off)
	target, targetOK := scalarSetting(r, forwardingTarget, xmlbind.String, off)
	condition, conditionOK := scalarSetting(r, forwardingCondition, xmlbind.String, off)
	toAlias, toAliasOK := scalarSetting(r, forwardingToAlias, xmlbind.Bool, off)
	if timeout, ok := scalarSetting(r, forwardingTimeout, xmlbind.Duration, "the default holds"); !ok || !timeout.IsZero() {
		f.NoAnswerTimeout = timeout
	}
	f.On = or(on, f.On) && onOK && targetOK && conditionOK && toAliasOK
	f.Target = identity.URI(or(target, string(f.Target)))
	f.ToAlias = or(toAlias, f.ToAlias)
	f.Condition = xmlbind.Enum(or(condition, string(f.Condition)), ForwardImmediate, ForwardNoAnswer)
	return f
}

func or[T any](v optional.Value[T], otherwise T) T {
	value, _ := v.Or(otherwise)
	return value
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
