package positioning

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// Configure decides a client's request, and fans it out to our own clients and to the servers of
// the others (TS 24.282 17.2.2A, TS 24.379 13.2.2A). From a server it is 17.2.2B or 13.2.2B. The
// reply never shows who consented; the trace does.
//
// No decision reads a user's configuration, so none is stored. A host that works out [User.Areas]
// takes it from each request to a client, and keeps it with [location.Configuration.Apply].
//
// The facts' Seed makes the TriggerIds that the request leaves out. If it is empty Now is used,
// and without either a request that needs a TriggerId gets 500.
func (p Policy) Configure(request *ConfigurationRequest, facts Facts) procedure.Outcome {
	c := &configuring{decision: p.begin(facts, request.service(), request.Header), request: request, requester: facts.Sender.Binding.ID}
	steps, serve := &clientConfiguration, c.clientTarget
	if facts.FromServer {
		steps, serve = &serverConfiguration, c.serverTarget
	}
	if !c.follow(steps) {
		return c.Bare()
	}
	known, seen := facts.usersByKey(), make(map[identity.Key]bool, len(request.Targets))
	c.Trace = slices.Grow(c.Trace, len(request.Targets))
	for i, uri := range request.Targets {
		id, err := identity.Parse(string(uri))
		number, o := engine.Unnumbered, engine.Skipped("a repeat")
		if key := id.Key(); err != nil {
			o = engine.Ignored(fmt.Sprintf("entry %d is no sip:, sips: or tel: URI", i+1))
		} else if !seen[key] {
			seen[key] = true
			number, o = serve(known[key])
		}
		c.RecordFor(id, number, o)
	}
	if !c.allFit() {
		return c.Bare()
	}
	c.Note(request.reception.LeftOut)
	return c.Outcome()
}

var clientConfiguration = engine.Procedure[*configuring]{Clause: "TS 24.282 17.2.2A", Steps: engine.Table[*configuring]{
	{"1", (*configuring).notOverloaded},
	{"3", (*configuring).senderBound},
	{"4", (*configuring).targetsKnown},
	{"5", (*configuring).mayConfigure},
	{"6", (*configuring).accept},
	{"7a", (*configuring).assignTriggerIDs},
}, Gives: engine.AtSender.Gives("location configuration", warning.UserUnknown, warning.InvalidLocationTargets, warning.LocationConfigurationNotAllowed).
	And("MCData location configuration", warning.DataUserUnknown, warning.DataInvalidLocationTargets, warning.DataLocationConfigurationNotAllowed)}

// clientTarget is step 7. Where the text skips the remaining steps, it ends one
// target and not the loop.
func (c *configuring) clientTarget(t *User) (number string, _ engine.Finding) {
	switch {
	case t == nil:
		return "7", engine.Ignored("the user is unknown")
	case t.ServedBy != "":
		return "7b", c.forward(t)
	case !t.SharesLocationWith.Contains(c.requester):
		return "7ci", engine.Ignored("the user does not share their location with the requester")
	}
	return "7cii", c.configure(t.Binding, t.OtherClients...)
}

var serverConfiguration = engine.Procedure[*configuring]{Clause: "TS 24.282 17.2.2B", Steps: engine.Table[*configuring]{
	{"1", (*configuring).notOverloaded},
	{"4", (*configuring).targetsKnown}, // the text gives no outcome, so this is the client's
	{"3", (*configuring).accept},
	{engine.Unnumbered, (*configuring).assignTriggerIDs},
}, Gives: engine.AtRecipient.Gives("location configuration", warning.InvalidLocationTargets).
	And("MCData location configuration", warning.DataInvalidLocationTargets)}

// serverTarget is step 4.
func (c *configuring) serverTarget(t *User) (number string, _ engine.Finding) {
	switch {
	case c.requester == "":
		return "2", engine.Ignored("the requester is unknown")
	case t == nil || t.ServedBy != "":
		return "4", engine.Ignored("the user is not one of ours")
	case !t.ConfigurableBy.Contains(c.requester):
		return "4i", engine.Ignored("the user does not let the requester change the configuration")
	}
	return "4ii", c.configure(t.Binding, t.OtherClients...)
}

// configuring is one decision on a ConfigurationRequest.
type configuring struct {
	decision
	request   *ConfigurationRequest
	requester identity.URI

	document *location.Document // what every message holds
	info     *mcpttinfo.Info    // what every copy to another server starts from
}

// allFit tries one message to a client and one to a server. The others differ from
// these only in an identity. The first is tried whether or not any client gets one, or
// the reply would show who consented.
func (c *configuring) allFit() bool {
	if !c.Large {
		return true
	}
	var longest procedure.Binding
	for _, t := range c.facts.Users {
		if t.ServedBy == "" && len(t.Binding.ID) > len(longest.ID) {
			longest = t.Binding
		}
	}
	i := slices.IndexFunc(c.Out.Send, func(m *procedure.Request) bool { return !m.Recipient.Client })
	return (longest.ID == "" || c.Fits(c.messageTo(longest))) && (i < 0 || c.Fits(c.Out.Send[i]))
}

// follow admits the request, and runs a table under the clause that its service has for it.
func (c *configuring) follow(steps *engine.Procedure[*configuring]) bool {
	if c.request.Configuration == nil {
		c.RefuseError(mcmsg.OtherProcedure("there is no Configuration"))
		return false
	}
	clause, reception := *steps, c.request.reception
	if reception.Service = c.service; c.request.MCPTT {
		clause.Clause = strings.Replace(steps.Clause, "TS 24.282 17", "TS 24.379 13", 1)
	}
	return c.Admit(&reception, mcmsg.StillEncrypted(c.request.Info, c.request.Targets), c.facts.hasKeys()) && clause.Follow(c)
}

func (c *configuring) targetsKnown() engine.Finding {
	invalid := engine.Forbidden(c.code(warning.InvalidLocationTargets, warning.DataInvalidLocationTargets))
	switch {
	case c.request.reception.NoTargets != nil:
		return invalid.Because(c.request.reception.NoTargets.Error())
	case len(c.request.Targets) == 0:
		return invalid.Because("there is no resource list")
	}
	return engine.Passed("the resource list names the targets")
}

func (c *configuring) mayConfigure() engine.Finding {
	return c.permitted("configure location reporting", c.code(warning.LocationConfigurationNotAllowed, warning.DataLocationConfigurationNotAllowed))
}

func (c *configuring) accept() engine.Finding {
	c.Status = sipmsg.StatusOK
	return engine.Done("the MESSAGE gets 200")
}
