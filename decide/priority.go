package decide

import (
	"strconv"
	"strings"

	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

var defaultPriorities = func() (all []Priority) {
	for _, namespace := range [...]string{"mcpttp.", "mcpttq."} {
		for level := range 16 {
			all = append(all, Priority(namespace+strconv.Itoa(level)))
		}
	}
	return all
}()

func priorityUnderstood(o *origination) engine.Finding {
	if !o.call.RequirePriority || o.call.Priority == "" {
		return engine.Skipped("no Resource-Priority is required")
	}
	understood := o.Policy.Priorities
	if len(understood) == 0 {
		understood = defaultPriorities
	}
	for value := range sipsyntax.Split(string(o.call.Priority), ',') {
		if mcmsg.ContainsFold(understood, value) {
			return engine.Passed("a Resource-Priority value is understood")
		}
	}
	var accepted []string
	for _, value := range understood {
		accepted = append(accepted, string(value))
	}
	o.Header.Add("Accept-Resource-Priority", strings.Join(accepted, ", "))
	return engine.Refuse(sipmsg.StatusUnknownResourcePriority, 0).Because("resource-priority is required, and no value is understood")
}

func readPriority(h sipmsg.Header) Priority { return Priority(mcmsg.ResourcePriority(h)) }
