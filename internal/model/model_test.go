package model

import (
	"fmt"
	"slices"
	"strings"
)

// The verdicts that are no status and warning.
const (
	allowed        = "allowed"
	otherProcedure = "other procedure"
)

// An outcome is all that is compared. A refusal has only its Verdict.
type outcome struct {
	Verdict string // allowed, otherProcedure, "500" or "403/144"
	Invite  invite

	Reply        int // the status that a REFER is accepted with
	ReferSub     string
	NotifyOwed   bool
	Affiliate    string
	Commencement string
	Provisional  string // its status and P-Answer-State
}

// An invite is the outgoing INVITE, with each identity in its first spelling.
type invite struct {
	URI            string
	Asserted       []string
	AnswerMode     []string // in lower case
	PrivAnswerMode []string
	Priority       []string

	Info          info
	Targets       []string
	Offer         string // its session name
	ImplicitFloor bool
	Location      string // its ReportID
}

// expect returns the procedure that a scenario falls under, and its outcome.
func expect(s scenario) (procedure string, o outcome) {
	kind := s.Info.Kind
	known := kind == private || kind == firstToAnswer || isGroup(kind)
	// A REFER says all of its call in its entries.
	readable := !s.Refer || s.hasList() || s.List == "direct"

	switch {
	case !s.Refer && !known, s.Terminating && isGroup(kind):
		return "none", outcome{Verdict: otherProcedure}
	case s.Refer && readable && (s.Odd == "bye" || !known && kind != ""):
		return "none", outcome{Verdict: otherProcedure}
	case readable && (disagree(s.AnswerMode) || disagree(s.PrivAnswerMode)):
		return "none", outcome{Verdict: "400"}
	case s.Terminating:
		if verdict := terminating(s); verdict != allowed {
			return "terminating", outcome{Verdict: verdict}
		}
		return "terminating", delivered(s)
	}

	var verdict string
	switch one := len(s.Targets) == 1; {
	case !s.Refer && isGroup(kind):
		procedure, verdict = kind+" INVITE", groupInvite(s)
	case !s.Refer:
		procedure, verdict = kind+" INVITE", privateInvite(s)
	case readable && one && kind == prearranged:
		procedure, verdict = kind+" REFER", prearrangedRefer(s)
	case readable && one && kind == chat:
		procedure, verdict = kind+" REFER", chatRefer(s)
	case s.hasList() && (one && kind == private || !one && kind == firstToAnswer && s.Odd == ""):
		procedure, verdict = kind+" REFER", privateRefer(s)
	default:
		procedure, verdict = "unclear REFER", unclearRefer(s)
	}
	if verdict != allowed {
		return procedure, outcome{Verdict: verdict}
	}
	return procedure, forwarded(s)
}

// privateInvite is 11.1.1.3.1.1.
func privateInvite(s scenario) string {
	isPrivate := s.Info.Kind == private
	switch {
	case s.RequirePriority && len(s.Priority) > 0 && !slices.ContainsFunc(s.Priority, s.understands):
		return "417"
	case s.Facts.Overloaded && !s.excepted():
		return "500"
	case !s.callerKnown():
		return "404/141"
	case !s.Facts.Routed:
		return "404/142"
	case !s.hasList(), s.hasBadTarget(), isPrivate && len(s.Targets) > 1:
		return "403/145"
	case !s.may(mayCall):
		return "403/107"
	case isPrivate && mode(s.AnswerMode) == "auto" && !s.may(mayAskAuto):
		return "403/125"
	case isPrivate && mode(s.AnswerMode) == "manual" && !s.may(mayAskManual):
		return "403/126"
	case isPrivate && len(s.permittedTargets()) == 0:
		return "403/144"
	case !isPrivate && len(s.permittedTargets()) == 0:
		return "403/153"
	case !isPrivate && s.aliasMayNotCall():
		return "403/171"
	case !isPrivate && !s.may(mayCallFirst):
		return "403/156"
	case !s.offersSpeech():
		return "488"
	case isPrivate && mode(s.PrivAnswerMode) == "auto" && !s.may(mayForceAuto):
		return "403/143"
	}
	return allowed
}

// privateRefer is 11.1.1.3.1.2.
func privateRefer(s scenario) string {
	isPrivate := s.Info.Kind == private
	switch {
	case s.Facts.Overloaded && !s.excepted():
		return "500"
	case !s.callerKnown():
		return "404/141"
	case s.hasBadTarget():
		return "403/145"
	case !s.Facts.Routed:
		return "404/142"
	case !s.may(mayCall):
		return "403/107"
	case isPrivate && mode(s.AnswerMode) == "auto" && !s.may(mayAskAuto):
		return "403/125"
	case isPrivate && mode(s.AnswerMode) == "manual" && !s.may(mayAskManual):
		return "403/126"
	case isPrivate && mode(s.PrivAnswerMode) == "auto" && !s.may(mayForceAuto):
		return "403/143"
	case isPrivate && len(s.permittedTargets()) == 0:
		return "403/144"
	case !isPrivate && len(s.permittedTargets()) == 0:
		return "403/153"
	case !isPrivate && s.aliasMayNotCall():
		return "403/171"
	case !isPrivate && !s.may(mayCallFirst):
		return "403/156"
	}
	return allowed
}

// unclearRefer is steps 1 to 6 of 11.1.1.3.1.2, for entries that make no call.
func unclearRefer(s scenario) string {
	switch {
	case s.Facts.Overloaded:
		return "500"
	case !s.callerKnown():
		return "404/141"
	}
	return "403/145"
}

// groupInvite is 10.1.1.3.1.1 and 10.1.2.3.1.1.
func groupInvite(s scenario) string {
	switch {
	case s.Facts.Overloaded && !s.excepted():
		return "500"
	case !s.callerKnown():
		return "404/141"
	case s.Info.Kind == prearranged && (s.Facts.PrearrangedBarred || s.disabled()):
		return "403/109"
	case s.Info.Kind == chat && (s.Facts.ChatBarred || s.disabled()):
		return "403/108"
	case s.atN2() && !s.excepted():
		return "486/102"
	case !s.offersSpeech():
		return "488"
	case s.atN6() && !s.excepted():
		return "486/103"
	case !s.Facts.Routed, s.group() == "":
		return "404/142"
	}
	return allowed
}

// prearrangedRefer is 10.1.1.3.1.2.
func prearrangedRefer(s scenario) string {
	switch {
	case s.Facts.Overloaded && !s.excepted():
		return "500"
	case !s.callerKnown():
		return "404/141"
	case s.atN6() && !s.excepted():
		return "486/103"
	case s.Facts.PrearrangedBarred, s.disabled():
		return "403/109"
	case !s.Facts.Routed, s.group() == "":
		return "404/142"
	}
	return allowed
}

// chatRefer is 10.1.2.3.2.1.
func chatRefer(s scenario) string {
	switch {
	case s.Facts.Overloaded && !s.excepted():
		return "500"
	case !s.callerKnown():
		return "404/141"
	case s.Facts.ChatBarred, s.disabled():
		return "403/108"
	case s.atN2() && !s.excepted():
		return "486/102"
	case s.atN6() && !s.excepted():
		return "486/103"
	case !s.Facts.Routed, s.group() == "":
		return "404/142"
	}
	return allowed
}

// terminating is 11.1.1.3.2.
func terminating(s scenario) string {
	in, strict := s.Info, s.Policy.StrictFirstToAnswer
	named := in.RequestURI != ""
	switch {
	case s.Facts.Overloaded && (!isTrue(in.Emergency) || s.Policy.NoPriorityException):
		return "500"
	case !s.Focus:
		return "403/104"
	case in.Kind == private && (!named || s.Facts.Setting == ""):
		return "480/146"
	case !named, !s.bound(), s.disabled():
		return "404"
	case !s.may(mayBeCalled):
		return "403/127"
	case (in.Kind == private || strict) && !s.may(mayHearAnyone) && excludes(s.Profile.IncomingList, in.CallingUser):
		return "403/159"
	case in.Kind == firstToAnswer && isTrue(in.ToAlias) && (in.Alias != "" || strict) &&
		excludes(s.alias(in.CalledAlias).CalledFrom, in.Alias):
		return "403/172"
	}
	return allowed
}

// passedOn is the INVITE of a server that changes nothing that it need not.
func passedOn(s scenario) invite {
	out := invite{Asserted: s.Asserted, Priority: s.Priority, Info: s.Info.normal()}
	out.Info.Token = false
	if s.Offer != nil {
		out.Offer = "request"
		out.ImplicitFloor = strings.Contains(s.Offer.Floor, "mc_implicit_request")
	}
	return out
}

// forwarded is the outcome of an allowed originating call.
func forwarded(s scenario) outcome {
	o := outcome{Verdict: allowed, Invite: passedOn(s)}
	out, kind := &o.Invite, s.Info.Kind
	out.URI = controlling
	out.Info.CallingUser = userID
	if !has(s.Facts.ActiveAliases, s.Info.Alias) {
		out.Info.Alias = ""
	}

	switch kind {
	case private:
		out.Targets = s.permittedTargets()
		if s.Info.RequestURI != "" {
			out.Info.RequestURI = out.Targets[0]
		}
		if mode(s.PrivAnswerMode) != "auto" {
			out.AnswerMode = known(s.AnswerMode)
		}
		if mode(s.PrivAnswerMode) == "auto" || s.Refer {
			out.PrivAnswerMode = known(s.PrivAnswerMode)
		}
	case firstToAnswer:
		out.Targets = s.permittedTargets()
		if s.filters() && len(out.Targets) == 1 {
			out.Info.Kind = private
		}
		out.Info.RequestURI, out.Info.CalledAlias = "", ""
	default:
		out.Info.RequestURI = who(s.group())
		if !has(s.Facts.Affiliations, s.group()) && (kind == chat || !s.Refer || s.authorisedPriority()) {
			o.Affiliate = who(s.group())
		}
	}

	if s.Refer {
		o.Reply = 200
		if strings.EqualFold(s.ReferSub, "false") && s.NoReferSubIn != "" {
			o.ReferSub = "false"
		} else {
			o.NotifyOwed = true
		}
		if s.Offer == nil || s.Offer.Audio == "" || s.Offer.Flaw == "video" {
			out.Offer = "session"
		}
		if s.Offer == nil {
			out.ImplicitFloor = strings.Contains(s.Facts.SessionFloor, "mc_implicit_request")
		}
		keepsOwn := s.authorisedPriority() && len(s.Priority) > 0
		if kind == chat && s.Facts.SessionPriority != "" && !keepsOwn {
			out.Priority = []string{s.Facts.SessionPriority}
		}
	}

	talking := out.ImplicitFloor && s.may(mayLocate)
	if s.hasReport() && (talking || kind == chat && !s.Refer) {
		out.Location = "own"
	} else if talking && s.Facts.StoredLocation {
		out.Location = "stored"
	}
	return o
}

// delivered is the outcome of an allowed terminating call.
func delivered(s scenario) outcome {
	o := outcome{Verdict: allowed, Invite: passedOn(s)}
	out := &o.Invite
	out.URI = userPublic
	out.Info.GroupKeys = false
	if s.hasReport() {
		out.Location = "own"
	}

	switch {
	case mode(s.PrivAnswerMode) != "":
		out.PrivAnswerMode = known(s.PrivAnswerMode)
	case mode(s.AnswerMode) != "":
		out.AnswerMode = known(s.AnswerMode)
	case s.Facts.Setting == "automatic":
		out.AnswerMode = []string{"auto"}
	default:
		out.AnswerMode = []string{"manual"}
	}
	o.Commencement = "manual"
	if mode(out.PrivAnswerMode) == "auto" || mode(out.AnswerMode) == "auto" {
		o.Commencement = "automatic"
	}
	if mode(s.PrivAnswerMode) == "auto" || s.Facts.Setting == "automatic" && o.Commencement == "automatic" {
		o.Provisional = "183 Unconfirmed"
	}
	return o
}

func (s scenario) bound() bool {
	return s.Facts.Bound && (!s.Facts.Expires || s.Facts.SecondsTo > 0)
}

func (s scenario) callerKnown() bool {
	return s.bound() && (slices.Contains(s.Asserted, userPublic) || slices.Contains(s.Asserted, "sip:ida@IMS.example"))
}

func (s scenario) disabled() bool { return s.Profile != nil && s.Profile.Disabled }

func (s scenario) may(right string) bool {
	return s.Profile != nil && !s.Profile.Disabled && slices.Contains(s.Profile.Granted, right)
}

// excepted reports whether the call passes overload, N2 and N6.
func (s scenario) excepted() bool { return s.authorisedPriority() && !s.Policy.NoPriorityException }

func (s scenario) authorisedPriority() bool {
	if !s.callerKnown() || s.Profile == nil {
		return false
	}
	p, in := s.Profile, s.Info
	if isGroup(in.Kind) {
		fits := func(to pin) bool { return to.Use != "DedicatedGroup" || who(to.URI) == who(s.group()) }
		return isTrue(in.Emergency) && s.may(mayEmergencyGroup) && fits(p.EmergencyGroup) ||
			isTrue(in.Peril) && s.may(mayPeril) && fits(p.PerilGroup)
	}
	fits := p.Recipient.Use != "UsePreConfigured" ||
		s.hasList() && slices.Equal(distinct(s.Targets), []string{who(p.Recipient.URI)})
	return isTrue(in.Emergency) && s.may(mayEmergencyCall) && fits
}

func (s scenario) understands(priority string) bool {
	values := s.Policy.Priorities
	if len(values) == 0 {
		for level := range 16 {
			values = append(values, fmt.Sprint("mcpttp.", level), fmt.Sprint("mcpttq.", level))
		}
	}
	return hasFold(values, priority)
}

func (s scenario) offersSpeech() bool {
	codecs := s.Policy.Codecs
	if len(codecs) == 0 {
		codecs = []string{"AMR-WB/16000"}
	}
	return s.Offer != nil && s.Offer.Flaw == "" && hasFold(codecs, strings.TrimSuffix(s.Offer.Audio, "/1"))
}

func (s scenario) hasReport() bool { return s.Location == "report" || s.Location == "old type" }

func (s scenario) hasList() bool {
	return (s.List == "flat" || s.List == "nested") && len(s.Targets) > 0
}

func (s scenario) hasBadTarget() bool {
	return slices.ContainsFunc(s.Targets, func(uri string) bool { return has(badURIs, uri) })
}

// filters reports whether the call list counts.
func (s scenario) filters() bool {
	return (len(s.Profile.CallList) > 0 || s.Profile.ProSe) && !s.may(mayCallAnyone)
}

func (s scenario) permittedTargets() (permitted []string) {
	for _, target := range distinct(s.Targets) {
		if !s.filters() || has(s.Profile.CallList, target) {
			permitted = append(permitted, target)
		}
	}
	return permitted
}

func (s scenario) aliasMayNotCall() bool {
	for _, target := range s.Targets {
		if isTrue(s.Info.ToAlias) && excludes(s.alias(s.Info.Alias).ToCall, target) {
			return true
		}
	}
	return false
}

func (s scenario) alias(uri string) alias {
	for _, a := range s.Profile.Aliases {
		if who(a.URI) == who(uri) {
			return a
		}
	}
	return alias{}
}

// group returns "" if the request names none.
func (s scenario) group() string {
	switch {
	case !s.Refer:
		return s.Info.RequestURI
	case s.hasBadTarget():
		return ""
	}
	return s.Targets[0]
}

func (s scenario) atN2() bool {
	return s.Profile != nil && s.Profile.N2 >= 0 &&
		!has(s.Facts.Affiliations, s.group()) && len(distinct(s.Facts.Affiliations)) >= s.Profile.N2
}

func (s scenario) atN6() bool {
	return s.Profile != nil && s.Profile.N6 >= 0 && s.Facts.GroupCalls >= s.Profile.N6
}

// normal returns the body with one spelling for each identity and boolean.
func (in info) normal() info {
	for _, uri := range []*string{&in.RequestURI, &in.CallingUser, &in.Alias, &in.CalledAlias} {
		*uri = who(*uri)
	}
	for _, indicator := range []*string{&in.Emergency, &in.Peril, &in.ToAlias} {
		if *indicator != "" {
			*indicator = fmt.Sprint(isTrue(*indicator))
		}
	}
	return in
}

// known returns the first Auto or Manual of a header's values, in lower case.
func known(values []string) []string {
	for _, value := range values {
		if mode([]string{value}) != "" {
			return []string{strings.ToLower(value)}
		}
	}
	return nil
}

// mode returns "auto", "manual" or "".
func mode(values []string) string {
	for _, value := range values {
		if word, _, _ := strings.Cut(strings.ToLower(value), ";"); word == "auto" || word == "manual" {
			return word
		}
	}
	return ""
}

func disagree(values []string) bool { return hasFold(values, "Auto") && hasFold(values, "Manual") }

func isGroup(kind string) bool { return kind == prearranged || kind == chat }

func isTrue(value string) bool { return value == "1" || strings.EqualFold(value, "true") }

func hasFold(values []string, value string) bool {
	return slices.ContainsFunc(values, func(v string) bool { return strings.EqualFold(v, value) })
}

func has(uris []string, uri string) bool {
	return slices.ContainsFunc(uris, func(u string) bool { return who(u) == who(uri) })
}

func excludes(list []string, uri string) bool { return len(list) > 0 && !has(list, uri) }

func distinct(uris []string) (identities []string) {
	for _, uri := range uris {
		if !has(identities, uri) {
			identities = append(identities, who(uri))
		}
	}
	return identities
}
