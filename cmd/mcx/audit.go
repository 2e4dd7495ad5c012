package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/profile"
)

// A finding is one problem of a site.
type finding struct {
	File    string `json:"file"`
	Problem string `json:"problem"`
}

// An auditor looks at all of a directory.
type auditor struct {
	dir      *directory.Directory
	path     string
	groups   map[identity.Key]directory.Group
	routes   map[identity.Key]bool
	findings []finding
	said     map[finding]bool
}

func (c console) audit(args []string) error {
	flags := flag.NewFlagSet("audit", flag.ContinueOnError)
	path, asJSON := flags.String("directory", "", ""), flags.Bool("json", false, "")
	operands, err := parseFlags(flags, args)
	switch {
	case err != nil:
		return err
	case *path == "" || len(operands) != 0:
		return usageError("audit takes only -directory")
	}
	dir, problems := directory.Inspect(*path)
	if dir == nil {
		return errors.Join(problems...)
	}
	a := auditor{dir: dir, path: *path, groups: map[identity.Key]directory.Group{}, routes: map[identity.Key]bool{}, said: map[finding]bool{}}
	for _, problem := range problems {
		a.report(*path, "%s", strings.TrimPrefix(problem.Error(), *path+": "))
	}
	for _, problem := range dir.Unprotected() {
		a.report(*path, "%v", problem)
	}
	a.site()
	for _, f := range a.findings {
		if !*asJSON {
			c.println(f.File + ": " + f.Problem)
		} else if err := c.printJSON(f); err != nil {
			return err
		}
	}
	if len(a.findings) > 0 {
		return errRefused
	}
	return nil
}

func (a *auditor) report(file, format string, args ...any) {
	if f := (finding{cmp.Or(file, a.path), fmt.Sprintf(format, args...)}); !a.said[f] {
		a.said[f], a.findings = true, append(a.findings, f)
	}
}

func (a *auditor) site() {
	config := a.dir.Config()
	for id := range config.Groups {
		a.routes[id.Key()] = true
	}
	for _, g := range config.Controlled {
		a.groups[g.ID.Key()] = g
		a.group(g)
	}
	for user := range a.dir.Users() {
		a.routed(user.Affiliations)
		if p := user.Profile; p != nil {
			a.document(user.Files.Profile, user.Binding.ID, p.User, everyRight(p.Rights, p.Conditional), p.Problems)
			a.voice(user, config)
		} else if user.Files == (directory.Files{}) && user.ServedBy == "" {
			a.report("", "nobody can call %s in private, who has no profile", user.Binding.ID)
		}
		if p := user.DataProfile; p != nil {
			a.document(user.Files.DataProfile, user.Binding.ID, p.User, everyRight(p.Rights, p.Conditional), p.Problems)
			a.needsRoute(p.Allows(profile.TransmitData), config.OneToOneData, "one-to-one-data")
			a.routed(p.ImplicitAffiliations)
		}
	}
}

// everyRight has the names in all rules, whatever their conditions.
func everyRight(lasting profile.Rights, conditional []profile.Rule) profile.Rights {
	all := profile.Rights{}
	maps.Copy(all, lasting)
	for _, rule := range conditional {
		maps.Copy(all, rule.Rights)
	}
	return all
}

// document checks what the profiles of both services have.
func (a *auditor) document(file string, user, owner identity.URI, rights profile.Rights, problems []profile.Problem) {
	if owner != "" && !owner.Equal(user) {
		a.report(file, "this is the profile of %s, and the directory gives it to %s", owner, user)
	}
	for _, problem := range problems {
		a.report(file, "%v", problem)
	}
	for _, right := range slices.Sorted(maps.Keys(rights)) {
		if nearest := right.Nearest(); nearest != "" && nearest != right {
			a.report(file, "<%s> is no right, and grants nothing; the nearest is <%s>", right, nearest)
		}
	}
}

func (a *auditor) voice(user directory.User, config directory.Config) {
	p, id, file := user.Profile, user.Binding.ID, user.Files.Profile
	a.needsRoute(p.Allows(profile.PrivateCall), config.Private, "private")
	a.needsRoute(p.Allows(profile.FirstToAnswerCall), config.FirstToAnswer, "first-to-answer")
	a.needsRoute(p.Allows(profile.RemoteAmbientListening) || p.Allows(profile.LocalAmbientListening), config.AmbientListening, "ambient-listening")
	a.routed(p.Groups)
	a.routed(p.ImplicitAffiliations)

	switch {
	case p.Disabled:
		a.report(file, "nobody can call %s: <Status> is false", id)
	case !p.Allows(profile.PrivateCallParticipation):
		a.report(file, "nobody can call %s in private: <%s> is not true", id, profile.PrivateCallParticipation)
	case p.IncomingList.Restricts() && !p.Allows(profile.PrivateCallFromAnyUser) && !a.anyMayCall(p.IncomingList.URIs, id):
		a.report(file, "nobody can call %s in private: nobody on <IncomingPrivateCallList> may", id)
	}

	for i, entry := range []profile.Entry{p.EmergencyGroup, p.ImminentPerilGroup, p.GroupAlert} {
		if entry.URI == "" {
			continue
		}
		a.routed(identity.NewSet(entry.URI))
		doc := a.groups[entry.URI.Key()].Document
		if doc != nil && !doc.Has(id) || doc == nil && p.Groups.Len() > 0 && !p.Groups.Contains(entry.URI) {
			a.report(file, "<%s> names the group %s, which %s is not in", []string{"EmergencyCall", "ImminentPerilCall", "EmergencyAlert"}[i], entry.URI, id)
		}
	}
}

// anyMayCall gives a caller whose profile we lack the benefit of the doubt.
func (a *auditor) anyMayCall(callers identity.Set, callee identity.URI) bool {
	for id := range callers.All() {
		caller := a.dir.User(id)
		if caller.Binding.ID == "" || caller.ServedBy != "" || caller.Profile.MayCall(callee) {
			return true
		}
	}
	return false
}

func (a *auditor) needsRoute(needed bool, route identity.URI, key string) {
	if needed && route == "" {
		a.report("", "controlling has no route for %q, which a profile allows", key)
	}
}

func (a *auditor) routed(groups identity.Set) {
	for id := range groups.All() {
		if !a.routes[id.Key()] {
			a.report("", "controlling has no route for the group %s", id)
		}
	}
}

func (a *auditor) group(g directory.Group) {
	a.routed(identity.NewSet(g.ID))
	doc := g.Document
	switch {
	case doc == nil && g.File == "" && g.Unavailable != 0:
		a.report("", "the document of the group %s is unavailable", g.ID)
		return
	case doc == nil && g.File == "":
		a.report("", "the group %s has no document", g.ID)
		return
	case doc == nil:
		return
	case !doc.ID.Equal(g.ID):
		a.report(g.File, "this is the document of %s, and the directory gives it to %s", doc.ID, g.ID)
	}
	if doc.Disabled {
		a.report(g.File, "nobody may start a call of %s: <on-network-disabled> is set", g.ID)
	}
	mayStart, rule := doc.MayChat, "join-handling"
	if doc.Prearranged {
		mayStart, rule = doc.MayInitiate, "allow-initiate-conference"
	}
	const data = group.ShortData | group.Files
	members := slices.Collect(doc.Members.All())
	switch isForData := doc.Services&data != 0 && doc.Services&(group.Speech|group.BareMCPTT) == 0; {
	case doc.PreconfiguredOnly || isForData:
	case len(members) == 0:
		a.report(g.File, "nobody may start a call of %s: its <list> has no member", g.ID)
	case slices.ContainsFunc(members, func(m group.Member) bool { return mayStart(m.ID) }):
		if doc.Prearranged && doc.MinAffiliated > uint(len(members)) {
			a.report(g.File, "nobody may start a call of %s: it has fewer members than <on-network-minimum-number-of-affiliated-members>", g.ID)
		}
	case !doc.Services.Has(group.Speech) && (doc.Prearranged || doc.Services != 0 && !doc.Services.Has(group.BareMCPTT)):
		a.report(g.File, "nobody may start a call of %s: <supported-services> does not list MCPTT with <mcptt-speech>", g.ID)
	default:
		a.report(g.File, "nobody may start a call of %s: no rule gives a member <%s>", g.ID, rule)
	}
}
