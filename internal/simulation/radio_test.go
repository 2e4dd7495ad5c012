package simulation

import (
	"fmt"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A radio is one client of a user. This file has what it does by itself: it logs in, publishes
// what its user wants, and stays logged in.
type radio struct {
	agent
	owner     *user
	name      string
	client    pidf.ClientID
	hop       *xmlsec.Hop
	registers bool // it logs in by REGISTER, and not by PUBLISH
	mode      answermode.Mode

	on       bool
	busy     bool // with a chore
	accounts [2]account

	left  *dialog            // the prearranged call that it has left last
	heard map[news]time.Time // when it last learnt of each thing that it believes
	texts int                // how many it has had
}

var services = []mcx.Service{mcx.MCPTT, mcx.MCData}

// An account is a radio's state in one service.
type account struct {
	registration.Account
	groups, aliases []identity.URI // that the user wants
	takesOver       bool

	published, overruled time.Time            // when it last sent its groups, and a dispatcher others
	status               *registration.Status // of the last NOTIFY

	chores []chore
	pause  time.Duration   // after the last chore that failed
	logIn  *sipmsg.Message // the 200 with the tag that refreshes it; nil while logged out
}

func (a *account) backOff() time.Duration {
	a.pause = min(max(2*a.pause, time.Second), time.Minute)
	return a.pause
}

// A chore is a request that a radio repeats until it has an answer. They are done in this order.
type chore int

const (
	logIn chore = iota
	publishSettings
	refresh
	watch
	publishGroups
	publishAliases
)

const (
	logInLasts   = 30 * time.Minute
	refreshEvery = 10 * time.Minute
)

func radioName(u *user, index int) string { return u.name + []string{"", "2"}[index] }

func radioAddress(u *user, index int) string {
	return fmt.Sprintf("198.51.100.%d:5060", 1+2*slices.Index(names, u.name)+index)
}

func publicID(u *user, index int) identity.URI {
	return identity.URI("sip:" + radioName(u, index) + "@" + radioAddress(u, index))
}

func (d *day) addRadio(u *user, index int) {
	name := radioName(u, index)
	r := &radio{
		owner: u, name: name, client: pidf.ClientID("urn:uuid:" + name), hop: xmlsec.Clear(),
		registers: d.chance(25), mode: pick(d.dice, []answermode.Mode{answermode.Automatic, answermode.Manual}),
	}
	if u.hasKey {
		r.hop = d.newHop(u.name, u.id, u.id)
	}
	r.agent = agent{
		day: d, port: &port{name: name, address: radioAddress(u, index), isRadio: true, hop: r.hop},
		server: d.ports[u.home.clients], uri: publicID(u, index), onRequest: r.take,
	}
	for _, service := range services {
		r.accounts[service].Account = registration.Account{Service: service, User: u.id, Client: r.client, Server: u.home.psi()}
		r.accounts[service].groups = d.groupsFor(u)
	}
	d.ports[r.port.address], d.radios, u.radios = r.port, append(d.radios, r), append(u.radios, r)
}

// groupsFor chooses the groups that a user wants to hear, now and then one that is closed to them.
func (d *day) groupsFor(u *user) (ids []identity.URI) {
	for _, g := range d.groups {
		if d.chance(10) || g.has(u) && d.chance(60) {
			ids = append(ids, g.id)
		}
	}
	return ids
}

func (r *radio) switchOn() {
	r.reset()
	r.on, r.busy, r.heard, r.port.receive = true, false, map[news]time.Time{}, r.receive
	for _, service := range services {
		r.accounts[service].logIn, r.accounts[service].chores = nil, nil
		r.plan(service, logIn)
	}
	r.later(r.upTo(refreshEvery), r.keepAlive)
}

// switchOff tells nobody.
func (r *radio) switchOff() {
	r.reset()
	r.on, r.port.receive = false, nil
}

// logOff hangs up, logs off and switches off.
func (r *radio) logOff() {
	if !r.on {
		return
	}
	r.busy = true // for good
	for _, service := range services {
		r.request(r.encode(r.accounts[service].LogOff()), nil)
		r.accounts[service].logIn = nil
	}
	r.on = false
	r.later(2*time.Second, r.switchOff)
}

// comeBack follows a time without coverage. The radio may have missed anything.
func (r *radio) comeBack() {
	if !r.on {
		return
	}
	if r.chance(30) {
		r.switchOn()
		return
	}
	for _, service := range services {
		r.plan(service, watch, publishGroups)
	}
}

func (r *radio) isLoggedIn(service mcx.Service) bool { return r.on && r.accounts[service].logIn != nil }

func (r *radio) keepAlive() {
	for _, service := range services {
		if r.isLoggedIn(service) {
			r.plan(service, refresh)
		}
	}
	r.refreshCalls()
	r.later(refreshEvery, r.keepAlive)
}

func (r *radio) plan(service mcx.Service, chores ...chore) {
	a := &r.accounts[service]
	a.chores = append(a.chores, chores...)
	slices.Sort(a.chores)
	a.chores = slices.Compact(a.chores)
	r.later(0, r.doNextChore)
}

func (r *radio) doNextChore() {
	for _, service := range services {
		if a := &r.accounts[service]; !r.busy && len(a.chores) > 0 {
			c := a.chores[0]
			r.busy, a.chores = true, a.chores[1:]
			g, msg := r.choreRequest(a, c)
			r.ask(g, msg, func(response *sipmsg.Message) { r.choreAnswered(a, c, msg, response) })
		}
	}
}

func (r *radio) choreRequest(a *account, c chore) (*dialog, *sipmsg.Message) {
	g, settings := r.newDialog(a.Server), registration.Settings{AnswerMode: r.mode}
	var request *decide.Request
	switch c {
	case logIn:
		a.logIn = nil
		if a.Service == mcx.MCPTT || r.registers {
			r.forgetCalls()
		}
		if r.registers {
			g.remote = "<" + string(r.uri) + ">"
			return g, r.register()
		}
		request = a.LogIn(r.owner.token(), settings, logInLasts)
	case publishSettings:
		request = a.ChangeSettings(settings, logInLasts)
	case refresh:
		request = a.Refresh(a.logIn, logInLasts)
	case watch:
		r.dialogs = those(r.dialogs, func(old *dialog) bool { return old.watches != a })
		g.watches, request = a, a.Watch(registration.OfAffiliations, a.User, registration.Forever)
	case publishGroups:
		a.published, request = r.now, a.Affiliate(a.groups...)
	case publishAliases:
		if request = a.TakeAliases(a.aliases...); a.takesOver {
			request = a.TakeOverAliases(a.aliases...)
		}
	}
	return g, r.encode(request)
}

// register returns the SIP core's REGISTER, which logs the radio in to both services.
func (r *radio) register() *sipmsg.Message {
	draft := mcxtest.Draft{Method: sipmsg.REGISTER, URI: r.owner.home.psi(), Hop: r.hop}.
		With("Contact", fmt.Sprintf(`<sip:core.invalid>;+g.3gpp.registration-token="%s"`, r.newID())).With("Expires", "86400")
	for _, service := range services {
		info := r.accounts[service].LogIn(r.owner.token(), registration.Settings{}, logInLasts).Info
		draft = draft.WithDocument(mcpttinfo.MediaType(service), info)
	}
	return r.built(draft.Encode())
}

func (r *radio) choreAnswered(a *account, c chore, request, response *sipmsg.Message) {
	var pause time.Duration
	switch status := response.Status; {
	case !r.on:
		return
	case status.IsSuccess() && c == logIn:
		r.loggedIn(a, request.Method, response)
	case status.IsSuccess() && c <= refresh:
		a.logIn = response
	case status == sipmsg.StatusForbidden && c == logIn:
		a.chores = nil
	case status == sipmsg.StatusNotFound, status == sipmsg.StatusConditionalRequestFailed: // its function has forgotten it
		r.plan(a.Service, logIn)
		pause = a.backOff()
	case status == sipmsg.StatusRequestTimeout, status >= sipmsg.StatusServerInternalError:
		r.plan(a.Service, c)
		pause = a.backOff()
	case c == publishGroups:
		a.pause = 0
	}
	r.later(pause, func() {
		r.busy = !r.on
		r.doNextChore()
	})
}

func (r *radio) loggedIn(a *account, by sipmsg.Method, response *sipmsg.Message) {
	if r.owner.disabled {
		r.fail("a disabled user logs in", []string{r.owner.name}, "%s gets %v", r.name, response)
	}
	for _, service := range services {
		b := &r.accounts[service]
		if b != a && by != sipmsg.REGISTER {
			continue
		}
		b.logIn, b.chores = response, nil
		r.plan(service, watch, publishGroups)
		if by == sipmsg.REGISTER {
			r.plan(service, publishSettings)
		}
		if len(b.aliases) > 0 {
			r.plan(service, publishAliases)
		}
	}
}

// request sends one outside any dialog. Its final response goes to then, which may be nil.
func (r *radio) request(msg *sipmsg.Message, then func(*sipmsg.Message)) {
	r.ask(r.newDialog(msg.RequestURI), msg, then)
}

func (r *radio) encode(request *decide.Request) *sipmsg.Message {
	return r.built(request.Encode(r.hop))
}

// An encodable is a client's request that is yet to be written for a server and a hop.
type encodable interface {
	Encode(to identity.URI, hop *xmlsec.Hop) (*sipmsg.Message, error)
}

func (r *radio) write(request encodable) *sipmsg.Message {
	return r.built(request.Encode(r.owner.home.psi(), r.hop))
}

// drafts builds the requests that the library has no other builder for.
func (r *radio) drafts() mcxtest.Radio {
	return mcxtest.Radio{Name: r.name, ID: r.owner.id, PublicID: r.uri, ClientID: r.client, Server: r.owner.home.psi(), Hop: r.hop}
}

func (r *radio) built(msg *sipmsg.Message, err error) *sipmsg.Message {
	if err != nil {
		panic(fmt.Sprintf("%s cannot write its request: %v", r.name, err))
	}
	return msg
}
