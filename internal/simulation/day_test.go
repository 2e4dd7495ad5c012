package simulation

import (
	"runtime/debug"
	"testing"
	"time"
)

// A day is one run: a site, its functions and radios, and all that happens to them.
type day struct {
	t    *testing.T
	seed uint64
	dice
	clock
	site
	network

	hosting   hosting
	functions []*function
	radios    []*radio
	charged   []*radio // are switched on when the next shift starts
	positions int      // how many have been made up

	// calm is true between the shifts. Nothing goes wrong then, and users answer at once.
	calm bool

	// recovery is how long the system may take to get over the faults of this shift.
	recovery time.Duration

	// lastOutage is when the functions were last unable to reach each other.
	lastOutage time.Time

	// What the checks keep.
	emergencies
	finals map[requestKey]*finalResponse

	transcript transcript
	failures   []failure
	tally      tally
}

const (
	shiftsInADay    = 3
	actionsInAShift = 200
)

func newDay(t *testing.T, seed uint64) *day {
	t.Helper()
	d := &day{t: t, seed: seed, dice: newDice(seed), clock: clock{now: dawn}, finals: map[requestKey]*finalResponse{}}
	d.network, d.emergencies, d.tally.days = newNetwork(), newEmergencies(), 1
	d.site, d.hosting = newSite(d.dice), hostings[seed%uint64(len(hostings))]
	d.note("each function is %s", d.hosting)
	d.addFunctions()
	for _, u := range d.users {
		for i := range u.radioCount {
			d.addRadio(u, i)
		}
	}
	d.charged = d.radios
	return d
}

func (d *day) play() {
	defer func() {
		if cause := recover(); cause != nil {
			d.fail("a panic", nil, "%v\n%s", cause, debug.Stack())
		}
	}()
	for range shiftsInADay {
		d.shift()
		d.quieten()
		d.check()
	}
	for _, r := range d.radios {
		r.logOff()
	}
	d.wait(31 * 24 * time.Hour) // a file is kept for 30 days at most
	d.checkAllAnswered()
	d.checkNothingIsLeft()
}

// shift lets the users act, while some kinds of things go wrong.
func (d *day) shift() {
	d.calm, d.recovery, d.weather = false, 5*time.Minute, pick(d.dice, weathers)
	d.note("a shift starts, with %+v", d.weather)
	for _, r := range d.charged {
		r.switchOn()
	}
	d.charged = nil
	expected := some(d.dice, faults, 40)
	pace := pick(d.dice, []time.Duration{100 * time.Millisecond, 2 * time.Second, 10 * time.Second})
	for range actionsInAShift {
		d.wait(d.upTo(pace))
		d.act()
		if len(expected) > 0 && d.chance(4) {
			pick(d.dice, expected)(d)
		}
	}
}

func (d *day) quieten() {
	d.calm, d.weather = true, weather{}
	d.note("it is quiet for %v", d.recovery)
	d.wait(d.recovery)
}

func (d *day) check() {
	d.note("the checks start")
	affiliated := d.checkFunctionsAgree()
	d.checkRadiosKnowTheirGroups(affiliated)
	d.checkEveryoneWasTold(affiliated)
	d.checkEndsWereTold()
	d.checkWhoIsInCalls(affiliated)
	d.checkAlertsArrive(affiliated)
	d.checkDataArrives(affiliated)
	d.checkCallsEnd()
	d.checkEveryoneCanCall(affiliated)
	d.checkAllAnswered()
}

// must is for the errors of the simulation's own messages and files.
func (d *day) must(err error) {
	if err != nil {
		d.fail("the simulation cannot write or read", nil, "%v", err)
	}
}
