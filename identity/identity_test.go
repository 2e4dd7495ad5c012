package identity_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
)

// parsed maps URIs to the identity in them, or to "" if that is all of the URI.
var parsed = map[string]identity.URI{
	"sip:mc.example":                   "",
	"SIPS:Ann@MC.example:5061;lr":      "",
	"sip:a;b?c/d+e=f@mc.example":       "",
	"sip:zoë#1@[2001:db8::1]:5060":     "",
	"sip:a;method=BYE@b;methods=x":     "",
	"tel:g101":                         "",
	"tel:*21%23;phone-context=example": "",

	"sip:a@b?Answer-Mode=Auto&body=%":          "sip:a@b",
	"sip:a?b@c;METHOD=INVITE;lr?d=e":           "sip:a?b@c;lr",
	"sip:a@b;x=1;method=BYE;%6Dethod=%69nvite": "sip:a@b;x=1;method=BYE",
	"tel:+1-555;method=INVITE?a=b":             "tel:+1-555",
}

func TestParse(t *testing.T) {
	for text, want := range parsed {
		if want == "" {
			want = identity.URI(text)
		}
		got, err := identity.Parse(text)
		assert.NoError(t, err, text)
		assert.Equal(t, want, got)
	}
}

func TestParseMalformed(t *testing.T) {
	for cause, texts := range map[string][]string{
		"scheme":           {"", "ann@mc.example", "mailto:a@b", " sip:a@b", "<sip:a@b>", "\u017Fip:a@b"},
		"the user part is": {"sip:@b", "sip:a b@c", "sip:a>@b", `sip:"@b`, "sip:a\r\n@b", "sip:\xFF@b", "sip:\uFFFF@b"},
		"no host":          {"sip:", "sip:a@", "sip:a@:5060", "sip:a@[]", "sip:a@[::1"},
		"port":             {"sip:a@b:", "sip:a@b:x"},
		"after the user":   {"sip:a@b@c", "sip:a@b ", "sip:a@b:1x", "sip:a@b;x=>", "sip:a@b,sip:c", "tel:1;a\r\n"},
		"percent-escape":   {"sip:a%4@b", "sip:a@b;x=%zz"},
		"the number":       {"tel:", "tel:+", "tel:-.", "tel:%2D", "tel:1 2", "tel:1%202", "tel:1+2", "tel:1%"},
	} {
		for _, text := range texts {
			got, err := identity.Parse(text)
			assert.ErrorIs(t, err, mcx.ErrMalformed, "%q", text)
			assert.ErrorContains(t, err, cause, "%q", text)
			assert.Empty(t, got)
		}
	}
}

// classes maps each key to URIs that have it. Keys are stored by hosts, so a
// key here must never change.
var classes = map[identity.Key][]identity.URI{
	"sip:ann@mc.example": {
		"sip:ann@mc.example", "SIP:%61nn@MC.Example", "sip:ann@mc.example;lr;gr=1;", "sip:ann@mc.example;Method=invite?Subject=x",
	},
	"sip:Ann@mc.example":            {"sip:Ann@mc.example"},
	"sips:ann@mc.example":           {"sips:ann@mc.example"},
	"sip:ann@mc.example:5060":       {"sip:ann@MC.example:5060"},
	"sip:ann@mc.example:05060":      {"sip:ann@mc.example:05060"},
	"sip:ann:pw@mc.example":         {"sip:ann:pw@mc.example"},
	"sip:ann@mc.example;method=bye": {"sip:ann@mc.example;method=BYE"},
	"sip:mc.example":                {"sip:MC.example"},
	"sip:a@[2001:db8::a]":           {"sip:a@[2001:DB8::A]"},
	"sip:a;lr@b":                    {"sip:a;lr@b"},
	"sip:a%3Blr@b":                  {"sip:a%3blr@b", "sip:%61%3Blr@b"},
	"sip:a%40b@c":                   {"sip:a%40b@c"},
	"sip:a%2540b@c":                 {"sip:a%2540b@c"},
	"sip:zo%C3%AB@b":                {"sip:zoë@b", "sip:zo%c3%ab@b"},
	"sip:+15550100@b":               {"sip:+15550100@b"},
	"sip:+15550100@b;user=phone":    {"sip:+15550100@b;USER=Phone", "sip:+15550100@b;%75ser=phone"},

	"sip:b;maddr=c;transport=tcp;ttl=1": {"sip:b;ttl=1;transport=TCP;maddr=c"},

	"tel:+15550100":                   {"tel:+15550100", "TEL:+1-(555).0100", "tel:+15550100;method=INVITE?a=b", "tel:+15550100;="},
	"tel:15550100":                    {"tel:15550100"},
	"tel:+15550100;ext=12;x":          {"tel:+15550100;X;ext=1-2"},
	"tel:a%23;phone-context=+1555":    {"tel:A#;phone-context=+1-555", "tel:a%23;phone-context=+1555"},
	"tel:1;phone-context=a-b.example": {"tel:1;phone-context=A-B.example"},
	"tel:1;phone-context=ab.example":  {"tel:1;phone-context=ab.example"},

	"?urn:uuid:a": {"urn:uuid:a"},
	"?urn:uuid:A": {"urn:uuid:A"},
	"?sip:a b@c":  {"sip:a b@c"},
}

func TestKeyAndEqual(t *testing.T) {
	for key, class := range classes {
		for _, u := range class {
			assert.Equal(t, key, u.Key(), u)
			for otherKey, others := range classes {
				for _, v := range others {
					assert.Equal(t, key == otherKey, u.Equal(v), "%s and %s", u, v)
				}
			}
		}
	}
}

func TestEmptyURINamesNobody(t *testing.T) {
	var nobody identity.URI
	assert.Empty(t, nobody.Key())
	assert.False(t, nobody.Equal(""))
	assert.False(t, identity.URI("?").Equal(nobody))
}

func TestHost(t *testing.T) {
	for u, want := range map[identity.URI]string{
		"sip:a@MC.example:5060;maddr=x": "mc.example", "sip:[::1]:1": "[::1]", "sip:x.example;a?b@mc.example": "mc.example",
		"tel:+1": "", "sip:a@b c": "",
	} {
		assert.Equal(t, want, u.Host(), u)
	}
}

func TestParam(t *testing.T) {
	for name, want := range map[string][]any{"method": {"BYE", true}, "lr": {"", true}, "user": {"", false}, "h": {"", false}} {
		value, ok := identity.URI("sip:a;user=1@b;Method=BYE;lr?x=1;h=1").Param(name)
		assert.Equal(t, want, []any{value, ok}, name)
	}
}

func TestAPlainURICostsNoAllocation(t *testing.T) {
	assert.Zero(t, testing.AllocsPerRun(20, func() {
		u, _ := identity.Parse("sip:ann@mc.example")
		_ = u.Key()
	}))
}
