package simulation

import "time"

// faults are what goes wrong besides the weather of network_test.go. A shift has some of the kinds.
var faults = []func(*day){reboot, flatBattery, loseCoverage, failTrunk, restart, crash}

// longRecovery is for a fault that may leave one side of a dialog or a log-in behind. Only a
// timer finds that out: a session and a log-in last half an hour without a refresh.
const longRecovery = 40 * time.Minute

func (d *day) fault(kind, who string, length, recovery time.Duration) {
	d.tally.fault(kind)
	d.note("%s: %s for %v", who, kind, length.Round(time.Millisecond))
	d.recovery = max(d.recovery, recovery)
}

func reboot(d *day) {
	if r, length := pick(d.dice, d.radios), d.upTo(20*time.Second); r.on {
		d.fault("reboot", r.name, length, 0)
		r.switchOff()
		d.after(length, r.switchOn)
	}
}

// flatBattery may keep a radio off through the checks, and to the end of the day.
func flatBattery(d *day) {
	if r, length := pick(d.dice, d.radios), d.upTo(3*time.Hour); r.on {
		d.fault("flat battery", r.name, length, longRecovery)
		r.switchOff()
		d.after(length, func() { d.charged = append(d.charged, r) })
	}
}

func loseCoverage(d *day) {
	r, length := pick(d.dice, d.radios), d.upTo(2*time.Minute)
	d.fault("no coverage", r.name, length, longRecovery)
	home := r.owner.home.name
	d.cut([]link{{r.name, home}, {home, r.name}}, length, r.comeBack)
}

// failTrunk cuts the link between two functions, sometimes in one direction only.
func failTrunk(d *day) {
	ends, length := pick(d.dice, [][2]*server{{north, centre}, {south, centre}, {north, south}}), d.upTo(2*time.Minute)
	links := []link{{ends[0].name, ends[1].name}, {ends[1].name, ends[0].name}}
	if d.chance(40) {
		links = []link{pick(d.dice, links)}
	}
	d.fault("failed link", words(links), length, longRecovery)
	d.cut(links, length, func() { d.lastOutage = d.now })
}

// restart gives a function some seconds to take its leave.
func restart(d *day) {
	if f := pick(d.dice, d.functions); f.isRunning() && d.chance(40) {
		grace := time.Second + d.upTo(10*time.Second)
		d.fault("orderly restart", f.name, grace, longRecovery)
		f.shutDown()
		d.after(grace, func() { d.takeDown(f) })
	}
}

func crash(d *day) {
	if f := pick(d.dice, d.functions); f.isRunning() && d.chance(40) {
		d.fault("crash", f.name, 0, longRecovery)
		d.takeDown(f)
	}
}

// takeDown stops a function for a while. What only it knew is gone, and no check asks for it.
func (d *day) takeDown(f *function) {
	f.stop()
	if f.forgets() {
		d.forgetRequestsAt(f)
	}
	if f.controls && f.forgets() {
		d.forgetEmergencies()
	}
	d.after(d.upTo(time.Minute), func() {
		d.note("%s is up again", f.name)
		f.start()
		d.lastOutage = d.now
	})
}
