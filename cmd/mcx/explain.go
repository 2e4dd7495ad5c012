package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/cmd/mcx/internal/judge"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// An explanation follows one ordinary call through the functions that a directory can play.
type explanation struct {
	dir      *directory.Directory
	judge    *judge.Judge
	now      time.Time
	path     string
	from, to identity.URI
	group    directory.Group // if it is one that we control

	verdict decide.Verdict // the last, with the steps of all
	notes   []string
}

func (c console) explain(args []string) error {
	flags := flag.NewFlagSet("explain", flag.ContinueOnError)
	path, asJSON := flags.String("directory", "", ""), flags.Bool("json", false, "")
	operands, err := parseFlags(flags, args)
	switch {
	case err != nil:
		return err
	case *path == "" || len(operands) != 2:
		return usageError("explain takes -directory, the caller's ID, and the ID of a user or a group")
	}
	x := explanation{now: time.Now(), path: *path}
	if x.from, err = identity.Parse(operands[0]); err != nil {
		return fmt.Errorf("the caller: %w", err)
	}
	if x.to, err = identity.Parse(operands[1]); err != nil {
		return fmt.Errorf("the target: %w", err)
	}
	if x.dir, err = loadInClear(*path); err != nil {
		return err
	}
	x.judge = judge.New(x.dir, false)
	if err := x.follow(); err != nil {
		return err
	}
	if *asJSON {
		err = c.printJSON(struct {
			report
			Notes []string `json:"notes,omitempty"`
		}{verdictReport(x.verdict), x.notes})
	} else {
		c.println(strings.TrimSpace(x.verdict.String() + "\n\n" + strings.Join(x.notes, "\n")))
	}
	if err == nil && !x.verdict.Allowed {
		return errRefused
	}
	return err
}

// loadInClear leaves out the keys, on which no right depends.
func loadInClear(path string) (*directory.Directory, error) {
	dir, err := directory.Load(path)
	if err != nil {
		return nil, err
	}
	config := dir.Config()
	config.PeerHop, config.ControllingHops, config.Users = xmlsec.Clear(), directory.ControllingHops{}, slices.Clone(config.Users)
	config.Policy.PSI = cmp.Or(config.Policy.PSI, mcxtest.Participating)
	for i := range config.Users {
		config.Users[i].Hop = xmlsec.Clear()
	}
	return directory.New(config)
}

func (x *explanation) note(format string, args ...any) {
	x.notes = append(x.notes, fmt.Sprintf(format, args...))
}

// call returns the caller's INVITE, and whether it is for a group.
func (x *explanation) call() (mcxtest.Draft, bool) {
	config, caller := x.dir.Config(), x.dir.User(x.from)
	radio := mcxtest.NewRadio("caller")
	radio.ID, radio.Server = x.from, config.Policy.PSI
	radio.PublicID, radio.ClientID = cmp.Or(caller.Binding.PublicID, "sip:nobody@unbound.invalid"), cmp.Or(caller.ClientID, radio.ClientID)

	isGroup := caller.Affiliations.Contains(x.to) || caller.Profile != nil && caller.Profile.Groups.Contains(x.to) ||
		slices.ContainsFunc(slices.Collect(maps.Keys(config.Groups)), x.to.Equal)
	if i := slices.IndexFunc(config.Controlled, func(g directory.Group) bool { return g.ID.Equal(x.to) }); i >= 0 {
		x.group, isGroup = config.Controlled[i], true
	}
	for _, a := range x.group.Affiliated {
		if a.User.Equal(x.from) && caller.ClientID == "" && len(a.Clients) > 0 {
			radio.ClientID = a.Clients[0]
		}
	}
	draft := radio.PrivateCall(x.to)
	switch doc := x.group.Document; {
	case doc != nil && !doc.Prearranged:
		draft = radio.ChatCall(x.to)
	case isGroup:
		draft = radio.PrearrangedCall(x.to)
	}
	return draft, isGroup
}

func (x *explanation) follow() error {
	draft, isGroup := x.call()
	if !isGroup && x.dir.User(x.to).Binding.ID == "" {
		x.note("%s is neither a user nor a group of this directory, and is called as a user.", x.to)
	}
	onward, err := x.originate(draft, isGroup)
	if onward == nil {
		return err
	}
	onward.RequestURI = x.controlling()
	second, err := x.judge.Decide(x.now, judge.Controlling, onward, nil)
	if err != nil || !x.take(second.Verdict, x.to) {
		return err
	}
	return x.ring(invitesIn(second))
}

func (x *explanation) controlling() identity.URI {
	return cmp.Or(x.dir.Config().ControllingPSI, x.dir.Policy().PSI)
}

// originate returns the INVITE for the controlling function, or nil if the call cannot be followed there.
func (x *explanation) originate(draft mcxtest.Draft, isGroup bool) (*sipmsg.Message, error) {
	callee := x.dir.User(x.to)
	endsHere := x.group.ID != "" || !isGroup && callee.Binding.ID != "" && callee.ServedBy == ""
	if served := x.dir.User(x.from).ServedBy; served != "" {
		if !endsHere {
			return nil, fmt.Errorf("the caller is served by %s, and the target is not ours either", served)
		}
		x.note("The caller is served by %s, which is taken to allow the call.", served)
		return draft.CalledBy(x.from).With("P-Asserted-Identity", "<"+string(served)+">").Encode()
	}
	msg, err := draft.Encode()
	if err != nil {
		return nil, err
	}
	first, err := x.judge.Decide(x.now, judge.Client, msg, nil)
	if err != nil || !x.take(first.Verdict, x.to) {
		return nil, err
	}
	invites := invitesIn(first)
	switch {
	case len(invites) == 0:
		return nil, errors.New("the call is allowed, but its INVITE cannot be written")
	case invites[0].RequestURI.Equal(x.controlling()) || x.group.ID != "":
	case endsHere:
		x.note("The controlling function %s is taken to decide as ours would.", invites[0].RequestURI)
	default:
		x.note("The call goes on to %s, which this directory does not describe.", invites[0].RequestURI)
		return nil, nil //nolint:nilnil // the notes say why
	}
	return invites[0], nil
}

// ring decides each invitation. The call is refused only if all of them are.
func (x *explanation) ring(invites []*sipmsg.Message) error {
	var refusals []func()
	var reached *decide.Verdict
	for _, invite := range invites {
		call, err := decide.ReadInvitation(invite, nil)
		if err != nil {
			return err
		}
		if !invite.RequestURI.Equal(x.dir.Policy().PSI) {
			x.note("%s is invited at %s, which this directory does not describe.", call.Callee(), invite.RequestURI)
			continue
		}
		j, err := x.judge.Decide(x.now, judge.Server, invite, nil)
		switch {
		case err != nil:
			return err
		case j.Verdict.Allowed:
			reached = cmp.Or(reached, &j.Verdict)
			x.note("%s is reached, with %s commencement.", call.Callee(), j.Commencement)
		case len(invites) > 1:
			x.note("%s is not reached (%s). %s", call.Callee(), observed{j.Verdict.Status, j.Verdict.Warning.Number()}, x.remedy(j.Verdict, call.Callee()))
			fallthrough
		default:
			refusals = append(refusals, func() { x.take(j.Verdict, call.Callee()) })
		}
	}
	switch {
	case reached != nil:
		x.take(*reached, "")
	case len(refusals) == len(invites) && len(refusals) > 0:
		refusals[0]()
	}
	return nil
}

func invitesIn(j judge.Judgement) (invites []*sipmsg.Message) {
	for _, sent := range j.Send {
		if sent.Message.Method == sipmsg.INVITE {
			invites = append(invites, sent.Message)
		}
	}
	return invites
}

// take adds one function's verdict, and reports whether the call goes on.
func (x *explanation) take(v decide.Verdict, callee identity.URI) bool {
	if !v.Allowed {
		x.notes = append(x.notes, x.remedy(v, callee))
	}
	v.Trace = slices.Concat(x.verdict.Trace, v.Trace)
	x.verdict = v
	return v.Allowed
}

// remedy names the file and the element that a refusal comes from.
func (x *explanation) remedy(v decide.Verdict, callee identity.URI) string {
	c, file, owner := causeOf(v.Warning), x.path, identity.URI("")
	if caller := x.dir.User(x.from); v.Warning == warning.ChatCallNotAllowed && caller.ChatBarred ||
		v.Warning == warning.PrearrangedCallNotAllowed && caller.PrearrangedBarred {
		c = cause{inDirectory, "the caller's key barred has this kind of call"}
	}
	switch c.place {
	case inSenderProfile:
		file, owner = x.dir.User(x.from).Files.Profile, x.from
	case inRecipientProfile:
		file, owner = x.dir.User(callee).Files.Profile, callee
	case inGroupDocument:
		file = x.group.File
	default:
		c.text = cmp.Or(c.text, failedStep(v.Trace))
	}
	if file == "" {
		return fmt.Sprintf("Change %s: %s has no profile, so %s.", x.path, owner, c.text)
	}
	return fmt.Sprintf("Change %s: %s.", file, c.text)
}

func failedStep(trace procedure.Trace) string {
	for _, step := range slices.Backward(trace) {
		if step.Result == procedure.Failed {
			return step.Because
		}
	}
	return ""
}
