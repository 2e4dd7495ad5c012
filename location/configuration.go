package location

import (
	"slices"

	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
)

// A Configuration tells a client what to report, and when. The zero
// Configuration asks for nothing, in place of whatever was asked before.
type Configuration struct {
	Scope Scope

	// What to report outside an emergency and in one. Each may be nil.
	NonEmergency, Emergency *Information

	// Triggers are the reasons to report. Parse lists the ordinary ones and
	// then those for an emergency, each in the order of the Kind constants.
	//
	// A trigger of a kind that this package does not know is not listed. It is
	// still written again, and its TriggerId counts like any other.
	Triggers []Trigger

	extras extras
}

// A Scope says what a configuration does to the one that a client has stored.
// The empty Scope is not written, and acts as [Full]. Scopes that are not listed
// here are carried as they are, and [Configuration.Apply] refuses them.
type Scope string

// The scopes.
const (
	Full   Scope = "Full"   // it replaces the stored one
	Update Scope = "Update" // it adds to the stored one
)

const (
	nonEmergencyName = "NonEmergencyLocationInformation"
	emergencyName    = "EmergencyLocationInformation"
)

func (c *Configuration) read(n xmltree.Node) error {
	c.Scope = xmlbind.Enum(attr(n, "ConfigScope"), Full, Update)
	triggers := criteriaReader{extras: &c.extras}
	err := c.extras.read(n, self, func(n xmltree.Node, name string) error {
		switch {
		case is(name, nonEmergencyName):
			return readOnce(&c.NonEmergency, n, (*Information).read)
		case is(name, emergencyName):
			return readOnce(&c.Emergency, n, (*Information).read)
		}
		return triggers.read(n, name, ordinarySet)
	}, "ConfigScope")
	c.Triggers = triggers.finish()
	return err
}

func (c *Configuration) write(w *writer) {
	for i := range c.Triggers {
		if err := c.Triggers[i].check(i); err != nil {
			w.Fail(err)
			return
		}
	}
	triggers := sorted(c.Triggers)
	ordinary := slices.IndexFunc(triggers, func(t *Trigger) bool { return t.Emergency })
	if ordinary < 0 {
		ordinary = len(triggers)
	}

	e := c.extras[self]
	w.start("Configuration", e)
	w.optionalAttr("ConfigScope", string(c.Scope))
	c.NonEmergency.write(w, nonEmergencyName)
	c.Emergency.write(w, emergencyName)
	writeCriteria(w, ordinarySet, triggers[:ordinary], c.extras)
	w.ext(e, func() { writeCriteria(w, emergencySet, triggers[ordinary:], c.extras) })
	w.end()
}

func (c *Configuration) visit(v visitor) {
	visitText(&c.Scope, v)
	visitEach(v, &c.Triggers, (*Trigger).visit)
	visitOptional(v, &c.NonEmergency, (*Information).visit)
	visitOptional(v, &c.Emergency, (*Information).visit)
	c.extras.visit(v)
}
