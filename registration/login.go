package registration

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// LogInFacts are the facts of [Policy.LogIn]. The zero facts refuse.
type LogInFacts struct {
	// Facts.User is the user of the Claims, for a request with a token. Leave it zero if
	// you do not know that user. For any other request it is the user who is logged in at
	// one of [LogIn.PublicIDs].
	Facts

	Claims Claims

	// Hop has the keys of the token's user, if that user has any. The request must have
	// been read with this very Hop, or a stolen token would get in without them.
	Hop *xmlsec.Hop

	// NotServed means that the host does not serve the token's user at this public identity.
	NotServed bool

	// Others are the further users who are logged in at those identities, in either
	// service. A log-in ends theirs in its own service, and a REGISTER extends those in the
	// other. They are stored under other keys, so a host that shards must hold all of these
	// keys for the decision.
	Others []User

	// FromCore means that the host knows the request to come from the SIP core. A
	// REGISTER can log anyone off, so without this it gets 403.
	FromCore bool
}

// LogIn decides a [LogIn]. With a token it is the service authorisation of TS 24.379
// 7.3.2 and 7.3.3. Without one it stores settings, extends a log-in or ends it (7.3.4
// and 7.3.5).
func (p Policy) LogIn(request *LogIn, facts LogInFacts) procedure.Outcome {
	run := p.oldRun(&facts.Facts)
	l := &loggingIn{edit: run.edit(facts.User, request.reception.Source), request: request, facts: &facts, public: request.PublicIDs()}
	steps, bound := &changeSettings, len(l.user.clientsAt(l.now, l.public)) > 0
	switch {
	case request.authorises():
		steps = &authorise
	case request.method == sipmsg.REGISTER:
		steps = &reregister
	}
	if l.Admit(&request.reception, mcmsg.StillEncrypted(request.info, nil), bound || request.authorises()) {
		steps.Follow(l)
	}
	return l.finish()
}

type loggingIn struct {
	*edit
	request *LogIn
	facts   *LogInFacts
	public  []identity.URI
	client  *Client // nil until it is found or made
}

type logInSteps = engine.Table[*loggingIn]

var authorise = engine.Procedure[*loggingIn]{Clause: "TS 24.379 7.3.2 and 7.3.3", Steps: logInSteps{
	{engine.Unnumbered, (*loggingIn).registerFromCore},
	{"3", func(l *loggingIn) engine.Finding { return protectedAlike(l, l.request.info.AccessToken) }},
	{engine.Unnumbered, (*loggingIn).clientNamed},
	{engine.Unnumbered, (*loggingIn).tokenValid},
	{engine.Unnumbered, (*loggingIn).readWithOwnKeys},
	{"3a", (*loggingIn).belowLimit},
	{"6", (*loggingIn).served},
	{"7", (*loggingIn).tagFresh},
	{engine.Unnumbered, (*loggingIn).bind},
	{engine.Unnumbered, (*loggingIn).extendOtherService},
	{engine.Unnumbered, (*loggingIn).storeSettings},
	{engine.Unnumbered, (*loggingIn).affiliateImplicitly},
	{engine.Unnumbered, (*loggingIn).mentionOtherDevices},
}}

var changeSettings = engine.Procedure[*loggingIn]{Clause: "TS 24.379 7.3.4 and 7.3.5", Steps: logInSteps{
	{engine.Unnumbered, (*loggingIn).tagNamesPublication},
	{"4", (*loggingIn).clientBound},
	{"3", func(l *loggingIn) engine.Finding { return protectedAlike(l, l.request.info.RequestURI) }},
	{"7", (*loggingIn).tagFresh},
	{engine.Unnumbered, (*loggingIn).extendOrEnd},
	{engine.Unnumbered, (*loggingIn).storeSettings},
	{engine.Unnumbered, (*loggingIn).affiliateImplicitly},
}}

var reregister = engine.Procedure[*loggingIn]{Clause: "TS 24.379 7.3.2", Steps: logInSteps{
	{engine.Unnumbered, (*loggingIn).registerFromCore},
	{engine.Unnumbered, (*loggingIn).followRegistration},
}}

func (l *loggingIn) service() mcx.Service { return l.request.Service() }

func (l *loggingIn) refused() engine.Refusal {
	return engine.Forbidden(mcmsg.Code(l.service(), warning.ServiceAccessFailed))
}

func (l *loggingIn) registerFromCore() engine.Finding {
	switch {
	case l.request.method != sipmsg.REGISTER:
		return engine.Skipped("not a REGISTER")
	case !l.facts.FromCore:
		return engine.Forbidden(0).Because("the host does not say that the REGISTER comes from the SIP core")
	}
	return engine.Passed("the REGISTER comes from the SIP core")
}

// protectedAlike is TS 24.379 7.3.1A: the client ID is encrypted if the other element is.
func protectedAlike[T any](l *loggingIn, other optional.Value[T]) engine.Finding {
	client := l.request.info.ClientID
	if !other.IsZero() && (l.request.clientID() != "" || client.IsEncrypted()) && xmlenc.Value[T](other).IsSecret() != xmlenc.Value[string](client).IsSecret() {
		return engine.Forbidden(mcmsg.Code(l.service(), warning.UnableToDecrypt)).Because("of the client ID and the element that goes with it, only one is encrypted")
	}
	return engine.Passed("the elements are protected alike")
}

func (l *loggingIn) clientNamed() engine.Finding {
	switch {
	case len(l.public) == 0:
		return l.refused().Because("the request has no P-Asserted-Identity")
	case l.request.clientID() == "":
		return l.refused().Because("the request has no client ID")
	case len(l.request.clientID()) > maxClientID:
		return engine.Failure(fault.TooLarge("a client ID of more than %d bytes", maxClientID))
	}
	l.client = l.user.client(l.request.clientID())
	return engine.Passed("the request names its client")
}

func (l *loggingIn) tokenValid() engine.Finding {
	switch claims := l.facts.Claims; {
	case claims.User(l.service()) == "":
		return l.refused().Because("the access token is not valid, or names no user of this service")
	case lapsed(claims.Expires, l.now):
		return l.refused().Because("the access token has expired")
	case !claims.covers(l.service()):
		return l.refused().Because("the access token lacks the scope of this service")
	}
	return engine.Passed("the access token is valid")
}

func (l *loggingIn) readWithOwnKeys() engine.Finding {
	if l.facts.Hop.Encrypts() && l.request.hop != l.facts.Hop {
		return engine.Forbidden(mcmsg.Code(l.service(), warning.IntegrityCheckFailed)).Because("the token's user has a key, and the request was not read with it")
	}
	return engine.Passed("the request was read with the keys of the token's user, if there are any")
}

// profile returns the one that is active once the request's settings are stored.
func (l *loggingIn) profile() rules {
	settings, published := l.request.published(l.request.clientID())
	if !published && l.client != nil {
		settings = l.client.Settings
	}
	active, _ := l.facts.Profiles.active(l.service(), l.user.ID, settings, l.now)
	return active
}

func (l *loggingIn) belowLimit() engine.Finding {
	others, limit, code := len(l.user.Clients), l.policy.MaxLogIns, warning.TooManyServiceAccesses
	if l.client != nil {
		others--
	}
	if l.service() == mcx.MCData {
		limit, code = l.policy.MaxDataLogIns, warning.DataTooManyServiceAccesses
	}
	switch {
	case !l.profile().BelowLogInLimit(others, limit):
		return engine.Busy(code).Because("the user is logged in at as many other clients as is allowed")
	case others >= MaxClients:
		return engine.Failure(fault.TooLarge("more than %d clients of one user", MaxClients))
	}
	return engine.Passed("the user is below the limit on log-ins")
}

func (l *loggingIn) served() engine.Finding {
	if l.facts.NotServed || l.user.Service != l.service() || !l.user.ID.Equal(l.facts.Claims.User(l.service())) {
		return l.refused().Because("the host does not serve the token's user at this public identity")
	}
	if l.profile().IsDisabled() {
		return l.refused().Because("the Status of the user's profile is false")
	}
	return engine.Passed("the host serves the user")
}

func (l *loggingIn) tagFresh() engine.Finding {
	if l.request.method == sipmsg.REGISTER {
		return engine.Skipped("a REGISTER has no tag")
	}
	return l.request.checkTag(l.client, l.user.ID, OfSettings)
}

// comesBack reports a client that is logged in, and shows neither the tag nor the registration
// token of that log-in. It has lost what it had. A stale tag has been refused by now.
func (l *loggingIn) comesBack() bool {
	if r := l.request; l.client != nil && r.method == sipmsg.REGISTER {
		return r.registrationToken == "" || r.registrationToken != l.client.RegistrationToken
	}
	return l.client != nil && l.request.tag == ""
}

func (l *loggingIn) bind() engine.Finding {
	// The newest client comes last, and keeps its records.
	c, cameBack := *cmp.Or(l.client, &Client{ID: mcmsg.Detached(l.request.clientID())}), l.comesBack()
	l.user.Clients = append(slices.DeleteFunc(l.user.Clients, func(old Client) bool { return old.ID == c.ID }), c)
	l.client = &l.user.Clients[len(l.user.Clients)-1]
	l.client.PublicID, l.client.NotAfter = sipOne(l.public), time.Time{}
	l.client.Registered, l.client.RegistrationToken = l.request.method == sipmsg.REGISTER, strings.Clone(l.request.registrationToken)
	l.reply(l.extend(l.client, l.request.lasts()))
	if cameBack {
		l.bindings[len(l.bindings)-1].CameBack = true
		l.tellOfEach(OfAffiliations, l.client.Groups)
	}

	for _, other := range l.facts.Others {
		if other.Service == l.service() && !other.ID.Equal(l.user.ID) {
			e := l.run.edit(other, procedure.Source{})
			for _, c := range other.clientsAt(l.now, []identity.URI{l.client.PublicID}) {
				e.logOff(c.ID)
			}
		}
	}
	return engine.Done("the user is bound to the client and the public identity")
}

// extendOtherService is for a REGISTER with a token for one service. It renews the whole
// registration, so for the other service it is a refresh with no token.
func (l *loggingIn) extendOtherService() engine.Finding {
	r := l.request
	if r.method != sipmsg.REGISTER || r.forBoth {
		return engine.Skipped("not a REGISTER with a token for one service alone")
	}
	for _, other := range l.facts.Others {
		if other.Service == l.service() || r.Withdraws(other.Service) {
			continue
		}
		e := l.run.edit(other, procedure.Source{})
		for _, c := range e.user.clientsAt(l.now, l.public) {
			if c.Registered && !r.isAnotherRegistration(c) && !lapsed(c.NotAfter, l.now) {
				e.extend(c, r.lasts())
			}
		}
	}
	return engine.Done("the other service's bindings follow the registration")
}

// allowance returns how much of what is asked for the client's last token still covers.
func (e *edit) allowance(c *Client, asked time.Duration) time.Duration {
	if c.NotAfter.IsZero() {
		c.NotAfter = e.now.Add(e.policy.longestBinding())
	}
	return max(0, min(asked, c.NotAfter.Sub(e.now), e.policy.longestBinding()))
}

// extend lets a binding last as long as is asked, as far as its last token allows.
func (e *edit) extend(c *Client, asked time.Duration) time.Duration {
	lasts := e.allowance(c, asked)
	c.Expires = e.now.Add(lasts)
	e.reportBinding(*c, lasts)
	return lasts
}

func (l *loggingIn) reply(lasts time.Duration) {
	if l.request.method == sipmsg.REGISTER {
		l.Status = sipmsg.StatusOK
		l.Header.Add("Expires", formatSeconds(lasts))
		return
	}
	l.acceptAt(lasts, l.client, l.user.ID, OfSettings)
}

func (l *loggingIn) storeSettings() engine.Finding {
	if l.client == nil {
		return engine.Skipped("the client is logged off")
	}
	settings, published := l.request.published(l.client.ID)
	if !published {
		return engine.Skipped("the request has no settings")
	}
	l.client.Settings = settings
	l.OldChange(SettingsChange{l.user.ID, l.client.ID, settings})
	return engine.Done("the settings are stored")
}

func (l *loggingIn) affiliateImplicitly() engine.Finding {
	if l.client == nil || !l.request.authorises() && l.request.settings == nil {
		return engine.Skipped("this is no log-in, and no new settings")
	}
	active, implicit := l.facts.Profiles.active(l.user.Service, l.user.ID, l.client.Settings, l.now)
	if active.IsDisabled() {
		return engine.Skipped("the Status of the user's profile is false")
	}
	known := indexOf(l.client.Groups)
	groups := slices.DeleteFunc(slices.Collect(implicit.All()), func(group identity.URI) bool {
		_, recorded := known[group.Key()]
		return recorded
	})
	l.add(OfAffiliations, &l.client.Groups, groups, active, false)
	return engine.Done("the client is affiliated to the profile's ImplicitAffiliations")
}

func (l *loggingIn) mentionOtherDevices() engine.Finding {
	if len(l.user.Clients) == 1 {
		return engine.Skipped("the user has no other client")
	}
	ok := l.Respond(l.request.reception.Source, procedure.Recipient{ID: l.user.ID, Client: true})
	ok.Info = &mcpttinfo.Info{Service: l.service()}
	ok.Info.SetFlag(mcpttinfo.MultipleDevices, true)
	return engine.Done("the 200 says that the user has several clients")
}

// tagNamesPublication is for a request that has nothing but its tag to go by (RFC 3903 6).
func (l *loggingIn) tagNamesPublication() engine.Finding {
	r := l.request
	c, topic := l.user.tagged(l.user.ID, r.tag)
	switch refresh := r.settings == nil && r.lasts() > 0; {
	case r.tag == "" && (r.bodiless || refresh):
		return engine.Failure(fault.Malformed("the PUBLISH has neither something to publish nor SIP-If-Match"))
	case r.bodiless && (topic != OfSettings || !c.isAt(l.public)):
		return staleTag.Because("SIP-If-Match is not a tag that the sender holds")
	}
	return engine.Passed("the request names a publication")
}

func (l *loggingIn) clientBound() engine.Finding {
	unknown, own := engine.NotFound(mcmsg.Code(l.service(), warning.UserUnknown)), l.user.clientsAt(l.now, l.public)
	l.client = l.user.pick(l.request.clientID(), l.user.ID, l.request.tag, own)
	switch named := l.request.info.RequestURI; {
	case !slices.Contains(own, l.client) || l.request.namesOtherService(l.user.Service):
		return unknown.Because("the sender is not logged in at this client")
	case !named.IsZero() && !mcmsg.IdentityIn(named).Equal(l.user.ID):
		return unknown.Because("the request names another user than the sender")
	}
	return engine.Passed("the sender is logged in at this client")
}

// pick returns the client that a request is about: the one that it names, else that of
// its tag, else the sender's only one. It is nil if there is none.
func (u *User) pick(named pidf.ClientID, sender identity.URI, tag string, own []*Client) *Client {
	if named != "" {
		return u.client(named)
	}
	if c, _ := u.tagged(sender, tag); c != nil || len(own) != 1 {
		return c
	}
	return own[0]
}

func (l *loggingIn) extendOrEnd() engine.Finding {
	switch asked := l.allowance(l.client, l.request.lasts()); {
	case asked == 0:
		l.logOff(l.client.ID)
		l.client = nil
		l.reply(0)
		return engine.Done("the client is logged off")
	case l.client.Registered:
		l.reply(asked)
		return engine.Skipped("the binding lasts as long as its registration")
	default:
		l.reply(l.extend(l.client, asked))
		return engine.Done("the binding is extended")
	}
}

// followRegistration spares a binding that belongs to another registration of the identity.
func (l *loggingIn) followRegistration() engine.Finding {
	edits, r, granted := []*edit{l.edit}, l.request, l.request.lasts()
	for _, other := range l.facts.Others {
		edits = append(edits, l.run.edit(other, procedure.Source{}))
	}
	for _, e := range edits {
		for _, c := range slices.Clone(e.user.Clients) {
			switch {
			case r.isAnotherRegistration(&c) || !c.isAt(l.public):
			case r.lasts() == 0 || c.Registered && (r.Withdraws(e.user.Service) || lapsed(c.NotAfter, l.now)):
				e.logOff(c.ID)
			case c.Registered:
				granted = min(granted, e.extend(e.user.client(c.ID), r.lasts()))
			}
		}
	}
	l.reply(granted)
	return engine.Done("the identity's bindings follow its registration")
}
