package identity_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/identity"
)

func ExampleURI_BindingKey() {
	fmt.Println(identity.URI("sip:+1-202-555-0107;cpc=emergency@ims.example;user=phone").BindingKey())
	// Output: tel:+12025550107
}

func TestBindingKey(t *testing.T) {
	for uri, want := range map[identity.URI]identity.Key{
		"":                                "",
		"nobody":                          "?nobody",
		"tel:+1;CPC=ordinary;oli=0":       "tel:+1",
		"tel:+1;ext=2;cpc=x":              "tel:+1;ext=2",
		"sip:ann@h;cpc=x;oli=1":           "sip:ann@h",
		"sip:ann;cpc=x@h":                 "sip:ann;cpc=x@h", // a name, whose ";" starts no parameter
		"sip:h;user=phone":                "sip:h;user=phone",
		"sips:%2B1@h:5061;USER=Phone":     "tel:+1",
		"sip:+1;ext=2;oli=0@h;user=phone": "tel:+1;ext=2",
		"sip:+1@h":                        "sip:+1@h",
		"sip:+1;cpc=x@h":                  "sip:+1@h",
		"sip:+1:secret@h;user=phone":      "sip:+1:secret@h;user=phone",
		"sip:+1?x@h;user=phone":           "sip:+1?x@h;user=phone",
		"sip:7;cpc=x@h;user=phone":        "sip:7@h;user=phone", // a local number is its domain's
	} {
		assert.Equal(t, want, uri.BindingKey(), uri)
	}
}

func TestKeyOfReservedCharactersAndIPv6(t *testing.T) {
	for uri, want := range map[identity.URI]identity.Key{
		"sip:%61%3b%2f%3F%3a%40%26%3d%2b%24%2c%7e%23@h": "sip:a%3B%2F%3F%3A%40%26%3D%2B%24%2C~%23@h",
		"sip:a%253B@h":                    "sip:a%253B@h",
		"sip:a@h;transport=a%2Fb":         "sip:a@h;transport=a%2fb",
		"tel:%2B1;x=a%2Fb":                "tel:+1;x=a/b",
		"sip:a@[2001:DB8:0:0::01]:5060":   "sip:a@[2001:db8::1]:5060",
		"sip:a@[2001:db8:::192.0.2.1]":    "sip:a@[2001:db8::c000:201]",
		"sip:a@[::ffff:c000:201]":         "sip:a@[::ffff:192.0.2.1]",
		"sip:a@h;maddr=[0:0:0:0:0:0:0:1]": "sip:a@h;maddr=[::1]",
	} {
		assert.Equal(t, want, uri.Key(), uri)
	}
	for _, host := range []string{"[zzz]", "[192.0.2.1]", "[1::2::3]", "[fe80::1%25eth0]", "[::1", "[]", "[1:::2]"} {
		_, err := identity.Parse("sip:a@" + host)
		assert.ErrorContains(t, err, "no IPv6 address", host)
	}
}
