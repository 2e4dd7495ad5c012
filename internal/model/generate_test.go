package model

import "math/rand/v2"

// A generator makes scenarios. Most of its choices favour the request, or few
// would live to see the last steps of a procedure.
type generator struct{ *rand.Rand }

func (g generator) percent(n int) bool { return g.IntN(100) < n }

func (g generator) oneOf(values ...string) string { return values[g.IntN(len(values))] }

// maybe returns one of the values n times in a hundred, and else "".
func (g generator) maybe(n int, values ...string) string {
	if g.percent(n) {
		return g.oneOf(values...)
	}
	return ""
}

// some returns one to most of the values n times in a hundred, and else none.
func (g generator) some(n, most int, values ...string) (picked []string) {
	if g.percent(n) {
		for range 1 + g.IntN(most) {
			picked = append(picked, g.oneOf(values...))
		}
	}
	return picked
}

// identity favours the first rows, so that lists and targets often meet.
func (g generator) identity(table [][]string) string {
	return g.oneOf(table[g.IntN(1+g.IntN(len(table)))]...)
}

func (g generator) identities(table [][]string, n int) (uris []string) {
	for range n {
		uris = append(uris, g.identity(table))
	}
	return uris
}

func (g generator) list(table [][]string) []string {
	if g.percent(35) {
		return nil
	}
	return g.identities(table, 1+g.IntN(4))
}

func (g generator) scenario() scenario {
	s := scenario{Terminating: g.percent(20), List: "none"}
	s.Refer = !s.Terminating && g.percent(50)
	s.Info = g.info(s)
	g.targets(&s)
	g.headers(&s)

	if g.percent(70) || !s.Refer && g.percent(90) {
		s.Offer = &offer{Audio: g.oneOf("AMR-WB/16000", "amr-wb/16000/1"), Floor: g.floor()}
		if g.percent(20) {
			s.Offer.Audio = g.oneOf("", "", "EVS/16000", "AMR/8000", "AMR-WB/8000")
		}
		s.Offer.Flaw = g.maybe(6, "port 0", "unlisted", "video")
	}
	s.Location = g.maybe(50, "report", "report", "report", "old type", "no report", "broken")
	s.LocationInEntry = s.Refer && g.percent(30)

	if g.percent(95) {
		s.Profile = g.profile()
	}
	s.Facts = g.facts()
	s.Policy = policy{
		NoPriorityException: g.percent(35),
		StrictFirstToAnswer: g.percent(40),
		Codecs:              g.some(12, 3, "evs/16000", "AMR/8000", "AMR-WB/16000"),
		Priorities:          g.some(20, 2, "ets.0", "mcpttp.15", "WPS.1"),
	}
	return s
}

func (g generator) info(s scenario) info {
	in := info{
		Kind:      g.oneOf(private, private, private, firstToAnswer, firstToAnswer, firstToAnswer, prearranged, prearranged, chat, chat),
		Emergency: g.maybe(40, "true", "true", "1", "false", "0"),
		Peril:     g.maybe(25, "true", "TRUE", "false"),
		ToAlias:   g.maybe(50, "true", "true", "true", "false"),
		Token:     g.percent(20),
		GroupKeys: s.Terminating && g.percent(20),
	}
	if s.Terminating {
		in.Kind = g.oneOf(private, firstToAnswer)
	}
	if g.percent(3) {
		in.Kind = g.oneOf("", "adhoc", "ambient-listening", "semaphore", chat, prearranged)
	}
	if g.percent(65) {
		in.Alias = g.identity(roles)
	}
	if g.percent(30) || s.Terminating && g.percent(70) {
		in.CalledAlias = g.identity(roles)
	}
	switch {
	case s.Terminating:
		in.RequestURI = g.maybe(97, userID)
		in.CallingUser = g.maybe(95, g.oneOf(people[g.IntN(4)][:2]...))
	case isGroup(in.Kind) && !s.Refer:
		in.RequestURI = g.maybe(95, g.identity(groups))
		in.CallingUser = g.maybe(30, "sip:chief@mc.example")
	default:
		in.RequestURI = g.maybe(40, "sip:unchecked@mc.example")
		in.CallingUser = g.maybe(30, "sip:chief@mc.example")
	}
	return in
}

func (g generator) targets(s *scenario) {
	group := isGroup(s.Info.Kind)
	if s.Terminating || group && !s.Refer && g.percent(90) {
		return
	}
	table, n := people, 1
	if group {
		table = groups
	}
	if s.Info.Kind == firstToAnswer {
		n = 2 + g.IntN(2)
		if s.Info.ToAlias == "true" && g.percent(50) {
			table = roles
		}
	}
	if g.percent(8) {
		n = g.IntN(4)
	}
	s.Targets = g.identities(table, n)
	if n > 0 && g.percent(3) {
		s.Targets[g.IntN(n)] = g.oneOf(badURIs...)
	}

	s.List = g.oneOf("flat", "flat", "nested")
	switch {
	case g.percent(4):
		s.List = g.oneOf("none", "entry-ref", "external")
	case s.Refer && g.percent(2):
		s.List = "wrong cid"
	case s.Refer && n == 1 && (group && g.percent(25) || g.percent(2)):
		s.List = "direct"
	case s.Refer && n == 1:
		s.Odd = g.maybe(1, "bye")
	case s.Refer && n > 1 && s.Info.Kind == firstToAnswer:
		s.Odd = g.maybe(8, "kind", "alias", "emergency", "peril")
	}
}

func (g generator) headers(s *scenario) {
	s.Asserted = []string{g.oneOf(userPublic, "sip:ida@IMS.example")}
	switch {
	case g.percent(10):
		s.Asserted = []string{"tel:+15550199", userPublic}
	case g.percent(3):
		s.Asserted = g.some(50, 1, "sip:Ida@ims.example")
	}
	s.Focus = s.Terminating && g.percent(94)

	modes := []string{"Auto", "Manual", "auto", "MANUAL", "Auto;require", "Manual;require", "Soon"}
	s.AnswerMode = g.some(55, 1, modes...)
	s.PrivAnswerMode = g.some(35, 1, modes...)
	if g.percent(2) {
		s.AnswerMode = g.some(100, 2, "Auto", "Manual", "Soon")
	}
	if g.percent(1) {
		s.PrivAnswerMode = g.some(100, 2, "Auto", "Manual", "Soon")
	}

	s.Priority = g.some(50, 2, "mcpttp.0", "mcpttp.15", "mcpttq.7", "MCPTTQ.15", "mcpttp.16", "ets.0", "wps.1")
	s.RequirePriority = g.percent(30)
	if s.Refer {
		s.ReferSub = g.maybe(75, "false", "false", "FALSE", "true")
		s.NoReferSubIn = g.maybe(75, "Supported", "Supported", "Require")
	}
}

func (g generator) floor() string {
	return g.maybe(85, "mc_queueing", "mc_implicit_request", "mc_queueing;mc_implicit_request",
		"mc_implicit_request;mc_priority=3", "mc_queueing:mc_implicit_request", "mc_priority=3;mc_granted")
}

func (g generator) profile() *userProfile {
	p := &userProfile{
		Disabled:       g.percent(4),
		OldShape:       g.percent(20),
		CallList:       g.list(people),
		IncomingList:   g.list(people),
		N2:             g.IntN(6) - 2,
		N6:             g.IntN(6) - 2,
		Recipient:      pin{g.identity(people), g.maybe(60, "UsePreConfigured", "UsePreConfigured", "LocallyDetermined")},
		EmergencyGroup: pin{g.identity(groups), g.maybe(60, "DedicatedGroup", "DedicatedGroup", "UseCurrentlySelectedGroup")},
		PerilGroup:     pin{g.identity(groups), g.maybe(60, "DedicatedGroup", "DedicatedGroup", "UseCurrentlySelectedGroup")},
	}
	p.ProSe = !p.OldShape && g.percent(8)
	if g.percent(25) {
		p.CallList = append(p.CallList, g.list(roles)...)
	}
	for _, right := range []struct {
		name    string
		percent int
	}{
		{mayCall, 93}, {mayCallAnyone, 30}, {mayBeCalled, 92}, {mayHearAnyone, 30},
		{mayAskAuto, 75}, {mayAskManual, 75}, {mayForceAuto, 60}, {mayCallFirst, 85},
		{mayEmergencyCall, 70}, {mayEmergencyGroup, 70}, {mayPeril, 70}, {mayLocate, 65},
	} {
		if g.percent(right.percent) {
			p.Granted = append(p.Granted, right.name)
		} else if g.percent(50) {
			p.Denied = append(p.Denied, right.name)
		}
	}
	for _, spellings := range roles {
		if g.percent(75) {
			p.Aliases = append(p.Aliases, alias{g.oneOf(spellings...), g.list(roles), g.list(roles)})
		}
	}
	return p
}

func (g generator) facts() facts {
	return facts{
		Overloaded:        g.percent(14),
		Bound:             g.percent(97),
		Expires:           g.percent(30),
		SecondsTo:         g.IntN(16) - 1,
		Routed:            g.percent(94),
		Affiliations:      g.identities(groups, g.IntN(4)),
		GroupCalls:        g.IntN(3),
		ActiveAliases:     g.list(roles),
		ChatBarred:        g.percent(8),
		PrearrangedBarred: g.percent(8),
		SessionFloor:      g.floor(),
		SessionPriority:   g.maybe(60, "mcpttp.4"),
		StoredLocation:    g.percent(60),
		Setting:           g.maybe(85, "automatic", "manual"),
	}
}
