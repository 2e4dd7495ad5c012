package decide

import (
	"strconv"
	"strings"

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

func (o *origination) understands(priority Priority) bool {
	for value := range sipsyntax.Split(string(priority), ',') {
		if mcmsg.ContainsFold(o.priorities(), value) {
			return true
		}
	}
	return false
}

func (o *origination) acceptedPriorities() string {
	var values []string
	for _, value := range o.priorities() {
		values = append(values, string(value))
	}
	return strings.Join(values, ", ")
}

func (o *origination) priorities() []Priority {
	if len(o.Policy.Priorities) == 0 {
		return defaultPriorities
	}
	return o.Policy.Priorities
}

func readPriority(h sipmsg.Header) Priority { return Priority(mcmsg.ResourcePriority(h)) }
