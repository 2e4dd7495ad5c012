package registration

import (
	"cmp"
	"log/slog"
	"math"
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
	// Facts.User is, for a request with no token, the one whom [LogIn.FindUser] names.
	Facts

	// Bearers has what the host makes of each [LogIn.Token].
	Bearers map[mcx.Service]Bearer

	// FromCore means that the host knows the request to come from the SIP core. A
	// REGISTER can log anyone off, so without this it gets 403.
	FromCore bool
}

// A Bearer is whoever has shown an access token.
type Bearer struct {
	Claims Claims

	// User is the one whom the Claims name. Leave it zero if you do not know that user.
	User UserFacts

	// NotServed means that the host does not serve the user at this public identity.
	NotServed bool

	// Hop has that user's keys, if there are any. The request must have
	// been read with this very Hop, or a stolen token would get in without them.
	Hop *xmlsec.Hop

	// SameCallID are the user's clients whose last REGISTER had the Call-ID of this one, where
	// clients register with the host itself. Such a client has not started afresh (RFC 3261 10.2.4).
	SameCallID []pidf.ClientID
}

// LogIn decides a [LogIn]. With a token it is the service authorisation of TS 24.379
// 7.3.2 and 7.3.3. Without one it stores settings, extends a log-in or ends it (7.3.4
// and 7.3.5).
//
// The decision belongs to the user of the token, or of the MCPTT one if a REGISTER has a token for each
// service. The reply to that is the first success, or else the first refusal. A log-in ends that of
// any other user at its public identity, and a REGISTER extends or ends them all. Events tell those users.
func (p Policy) LogIn(request *LogIn, facts LogInFacts) procedure.Outcome {
	owner := cmp.Or(facts.Bearers[mcx.MCPTT].User.ID, facts.Bearers[mcx.MCData].User.ID, facts.User.ID).Key()
	first := p.runFor(owner, &facts.Facts).logIn(request, &facts)
	if request.second == nil {
		return first
	}
	both := p.runFor(owner, &facts.Facts)
	both.tokens = math.MaxInt32 / 2 // apart from those of the first
	second, all := both.logIn(request.second, &facts), engine.New(p.Policy)
	all.Include(first)
	all.Include(second)
	out, reply := all.Outcome(), first
	if len(out.Needs) > 0 {
		return out
	}
	if second.Verdict.Allowed && !first.Verdict.Allowed {
		reply = second
	}
	out.Verdict, out.Response = reply.Verdict, reply.Response
	out.Verdict.Trace = slices.Concat(first.Verdict.Trace, second.Verdict.Trace)
	return out
}

func (r *run) logIn(request *LogIn, facts *LogInFacts) procedure.Outcome {
	l := &loggingIn{request: request, fromCore: facts.FromCore, public: request.PublicIDs(), Bearer: facts.Bearers[request.service()]}
	steps, service := &authorise, request.service()
	if !request.authorises() {
		steps, l.Bearer = &changeSettings, Bearer{User: facts.User}
		if service, _ = request.findUser(&r.Run, r.now); request.method == sipmsg.REGISTER {
			steps = &reregister
		}
	}
	l.edit = r.edit(service, l.User.ID, request.reception.Source)
	if r.Admit(&request.reception, mcmsg.StillEncrypted(request.info, nil), request.authorises() || len(l.clientsAt(r.now, l.public)) > 0) {
		steps.Follow(l)
	}
	return r.finish()
}

// A loggingIn is one decision on a log-in to one service.
type loggingIn struct {
	*edit
	Bearer
	request  *LogIn
	fromCore bool
	public   []identity.URI
	at       *Client // nil until it is found or made
}

// others edits the further users who have a client at the request's identities in a service.
func (l *loggingIn) others(service mcx.Service) (edits []*edit) {
	for _, u := range usersAt(&l.Run, service, l.public) {
		if service != l.Service || !u.ID.Equal(l.ID) {
			edits = append(edits, l.run.edit(service, u.ID, procedure.Source{}))
		}
	}
	return edits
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
	{engine.Unnumbered, (*loggingIn).bindClient},
	{engine.Unnumbered, (*loggingIn).extendOtherService},
	{engine.Unnumbered, (*loggingIn).storeSettings},
	{engine.Unnumbered, (*loggingIn).followProfile},
	{engine.Unnumbered, (*loggingIn).mentionOtherDevices},
}, Gives: engine.AtSender.Gives("log-in, registration", warning.ServiceAccessFailed, warning.DataServiceAccessFailed, warning.TooManyServiceAccesses,
	warning.DataTooManyServiceAccesses)}

var changeSettings = engine.Procedure[*loggingIn]{Clause: "TS 24.379 7.3.4 and 7.3.5", Steps: logInSteps{
	{engine.Unnumbered, (*loggingIn).tagNamesPublication},
	{"4", (*loggingIn).clientBound},
	{"3", func(l *loggingIn) engine.Finding { return protectedAlike(l, l.request.info.RequestURI) }},
	{"7", (*loggingIn).tagFresh},
	{engine.Unnumbered, (*loggingIn).extendOrEnd},
	{engine.Unnumbered, (*loggingIn).storeSettings},
	{engine.Unnumbered, (*loggingIn).followProfile},
}, Gives: engine.AtSender.Gives("log-in", warning.UserUnknown, warning.DataUserUnknown)}

var reregister = engine.Procedure[*loggingIn]{Clause: "TS 24.379 7.3.2", Steps: logInSteps{
	{engine.Unnumbered, (*loggingIn).registerFromCore},
	{engine.Unnumbered, (*loggingIn).followRegistration},
}}

func (l *loggingIn) refused() engine.Refusal {
	return engine.Forbidden(mcmsg.Code(l.request.service(), warning.ServiceAccessFailed))
}

func (l *loggingIn) registerFromCore() engine.Finding {
	switch {
	case l.request.method != sipmsg.REGISTER:
		return engine.Skipped("not a REGISTER")
	case !l.fromCore:
		return engine.Forbidden(0).Because("the host does not say that the REGISTER comes from the SIP core")
	}
	return engine.Passed("the REGISTER comes from the SIP core")
}

// protectedAlike is TS 24.379 7.3.1A: the client ID is encrypted if the other element is.
func protectedAlike[T any](l *loggingIn, other optional.Value[T]) engine.Finding {
	client := l.request.info.ClientID
	if !other.IsZero() && (l.request.clientID() != "" || client.IsEncrypted()) && xmlenc.Value[T](other).IsSecret() != xmlenc.Value[string](client).IsSecret() {
		return engine.Forbidden(mcmsg.Code(l.request.service(), warning.UnableToDecrypt)).Because("of the client ID and the element that goes with it, only one is encrypted")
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
	l.at = l.client(l.request.clientID())
	return engine.Passed("the request names its client")
}

func (l *loggingIn) tokenValid() engine.Finding {
	switch claims := l.Claims; {
	case claims.User(l.request.service()) == "":
		return l.refused().Because("the access token is not valid, or names no user of this service")
	case lapsed(claims.Expires, l.now):
		return l.refused().Because("the access token has expired")
	case !claims.covers(l.request.service()):
		return l.refused().Because("the access token lacks the scope of this service")
	}
	return engine.Passed("the access token is valid")
}

func (l *loggingIn) readWithOwnKeys() engine.Finding {
	if l.Hop.Encrypts() && l.request.hop != l.Hop {
		return engine.Forbidden(mcmsg.Code(l.request.service(), warning.IntegrityCheckFailed)).Because("the token's user has a key, and the request was not read with it")
	}
	return engine.Passed("the request was read with the keys of the token's user, if there are any")
}

// profile returns the one that is active once the request's settings are stored.
func (l *loggingIn) profile() rules {
	settings, published := l.request.published(l.request.clientID())
	if !published && l.at != nil {
		settings = l.at.Settings
	}
	active, _ := l.User.Profiles.active(l.request.service(), l.ID, settings, l.now)
	return active
}

func (l *loggingIn) belowLimit() engine.Finding {
	others, limit, code := len(l.Clients), l.policy.MaxLogIns, warning.TooManyServiceAccesses
	if l.at != nil {
		others--
	}
	if l.request.service() == mcx.MCData {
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
	if l.NotServed || l.User.ServedBy != "" || !l.ID.Equal(l.Claims.User(l.request.service())) {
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
	return l.request.checkTag(l.at, l.ID, OfSettings)
}

// comesBack reports a client that is logged in, and shows neither the tag nor the registration
// token of that log-in. It has lost what it had. A stale tag has been refused by now.
func (l *loggingIn) comesBack() bool {
	if r := l.request; l.at != nil && r.method == sipmsg.REGISTER {
		return r.registrationToken == "" || r.registrationToken != l.at.RegistrationToken
	}
	return l.at != nil && l.request.tag == ""
}

// bind stores a log-in. The newest client comes last, and keeps its entries, its settings and its tags.
func (e *edit) bind(b binding) *Client {
	id := b.Client.ID
	kept := cmp.Or(e.client(id), new(Client))
	b.Client.Settings, b.Client.Tags = kept.Settings, kept.Tags
	e.Clients = append(slices.DeleteFunc(e.Clients, func(old Client) bool { return old.ID == id }), b.Client)
	if e.report(b); b.Again && !e.foreign {
		for _, l := range e.listOf(OfAffiliations, id) {
			if of := l.entry(id); isWanted(of.Status) && !of.ByCall {
				e.tell(l)
			}
		}
	}
	return e.client(id)
}

func (l *loggingIn) bindClient() engine.Finding {
	r := l.request
	c := Client{ID: mcmsg.Detached(r.clientID()), PublicID: sipOne(l.public), Registered: r.method == sipmsg.REGISTER, RegistrationToken: strings.Clone(r.registrationToken)}
	b := l.extended(&c, r.lasts())
	if b.Token, b.Again, b.event = true, l.comesBack(), engine.LoggedIn; b.Again && !slices.Contains(l.SameCallID, c.ID) {
		b.event = engine.CameBack
	}
	l.at = l.bind(b)
	l.reply(b.Lasts)
	for _, other := range l.others(l.Service) {
		for _, old := range slices.Clone(other.Clients) {
			if old.isAt([]identity.URI{c.PublicID}) {
				other.logOff(old.ID)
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
	for _, e := range l.others(otherService(l.Service)) {
		for _, c := range e.clientsAt(l.now, l.public) {
			if c.Registered && !r.Withdraws(e.Service) && !r.isAnotherRegistration(c) && !lapsed(c.NotAfter, l.now) {
				b := e.extended(c, r.lasts())
				if e.ID.Equal(l.ID) { // the token is this user's
					b.event = engine.LoggedIn
				}
				e.report(b)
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

// extended lets a binding last as long as is asked, as far as its last token allows.
func (e *edit) extended(c *Client, asked time.Duration) binding {
	lasts := e.allowance(c, asked)
	c.Expires = e.now.Add(lasts)
	return binding{Client: *c, Lasts: lasts}
}

func (e *edit) extend(c *Client, asked time.Duration) time.Duration {
	b := e.extended(c, asked)
	e.report(b)
	return b.Lasts
}

func (l *loggingIn) reply(lasts time.Duration) {
	if l.request.method == sipmsg.REGISTER {
		l.Status = sipmsg.StatusOK
		l.Header.Add("Expires", formatSeconds(lasts))
		return
	}
	l.acceptAt(l.at, lasts, l.ID, OfSettings)
}

func (l *loggingIn) storeSettings() engine.Finding {
	if l.at == nil {
		return engine.Skipped("the client is logged off")
	}
	settings, published := l.request.published(l.at.ID)
	if !published {
		return engine.Skipped("the request has no settings")
	}
	l.at.Settings = settings
	attrs := []slog.Attr{engine.Text("user", l.ID), engine.Text("client", l.at.ID), slog.Bool("multiplex", settings.Multiplex)}
	if index, err := settings.ProfileIndex.Get(); err == nil {
		attrs = append(attrs, slog.Int("profile_index", int(index)))
	}
	l.Announce("settings", unlessEmpty(attrs, "answer_mode", settings.AnswerMode)...)
	return engine.Done("the settings are stored")
}

func (l *loggingIn) followProfile() engine.Finding {
	if l.at == nil || !l.request.authorises() && l.request.settings == nil {
		return engine.Skipped("this is no log-in, and no new settings")
	}
	return l.affiliateImplicitly(l.at, &l.User)
}

func (l *loggingIn) mentionOtherDevices() engine.Finding {
	if len(l.Clients) == 1 {
		return engine.Skipped("the user has no other client")
	}
	ok := l.Respond(l.request.reception.Source, procedure.Recipient{ID: l.ID, Client: true})
	ok.Info = &mcpttinfo.Info{Service: l.request.service()}
	ok.Info.SetFlag(mcpttinfo.MultipleDevices, true)
	return engine.Done("the 200 says that the user has several clients")
}

// tagNamesPublication is for a request that has nothing but its tag to go by (RFC 3903 6).
func (l *loggingIn) tagNamesPublication() engine.Finding {
	r := l.request
	c, topic := l.tagged(l.ID, r.tag)
	switch refresh := r.settings == nil && r.lasts() > 0; {
	case r.tag == "" && (r.bodiless || refresh):
		return engine.Failure(fault.Malformed("the PUBLISH has neither something to publish nor SIP-If-Match"))
	case r.bodiless && (topic != OfSettings || !c.isAt(l.public)):
		return staleTag.Because("SIP-If-Match is not a tag that the sender holds")
	}
	return engine.Passed("the request names a publication")
}

func (l *loggingIn) clientBound() engine.Finding {
	unknown, own := engine.NotFound(mcmsg.Code(l.request.service(), warning.UserUnknown)), l.clientsAt(l.now, l.public)
	l.at = l.pick(l.request.clientID(), l.ID, l.request.tag, own)
	switch named := l.request.info.RequestURI; {
	case !slices.Contains(own, l.at) || l.request.namesOtherService(l.Service):
		return unknown.Because("the sender is not logged in at this client")
	case !named.IsZero() && !mcmsg.IdentityIn(named).Equal(l.ID):
		return unknown.Because("the request names another user than the sender")
	}
	return engine.Passed("the sender is logged in at this client")
}

func (l *loggingIn) extendOrEnd() engine.Finding {
	switch asked := l.allowance(l.at, l.request.lasts()); {
	case asked == 0:
		l.logOff(l.at.ID)
		l.at = nil
		l.reply(0)
		return engine.Done("the client is logged off")
	case l.at.Registered:
		l.reply(asked)
		return engine.Skipped("the binding lasts as long as its registration")
	default:
		l.reply(l.extend(l.at, asked))
		return engine.Done("the binding is extended")
	}
}

// followRegistration spares a binding that belongs to another registration of the identity.
func (l *loggingIn) followRegistration() engine.Finding {
	r, granted := l.request, l.request.lasts()
	for _, e := range slices.Concat([]*edit{l.edit}, l.others(mcx.MCPTT), l.others(mcx.MCData)) {
		for _, c := range slices.Clone(e.Clients) {
			switch {
			case r.isAnotherRegistration(&c) || !c.isAt(l.public):
			case r.lasts() == 0 || c.Registered && (r.Withdraws(e.Service) || lapsed(c.NotAfter, l.now)):
				e.logOff(c.ID)
			case c.Registered:
				granted = min(granted, e.extend(e.client(c.ID), r.lasts()))
			}
		}
	}
	l.reply(granted)
	return engine.Done("the identity's bindings follow its registration")
}
