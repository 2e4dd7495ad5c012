package mcpttinfo_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

const withUnknowns = `<mcpttinfo xmlns="` + mcpttSpace + `" xmlns:v="urn:vendor" v:r="1" type="mine"><v:first/><later/>` +
	`<mcptt-Params plain="2"><v:emergency-ind a="b">true<v:c xmlns:v="urn:other"/>tail</v:emergency-ind><future>x</future>` +
	`<bare xmlns=""/><originated-by v:o="3"><v:note/><mcpttURI>sip:a@b</mcpttURI></originated-by>` +
	`<anyExt><v:inner/></anyExt></mcptt-Params></mcpttinfo>`

func TestUnknownContentSurvives(t *testing.T) {
	const v = ` xmlns:v="urn:vendor"`
	i := parse(t, withUnknowns)
	assert.Equal(t, "mcptt-info{originated-by=sip:a@b}", i.String())
	text := marshal(t, i, nil)
	assert.Equal(t, `<?xml version="1.0" encoding="UTF-8"?><mcpttinfo xmlns="`+mcpttSpace+`"`+v+` v:r="1" type="mine">`+
		`<mcptt-Params plain="2"><originated-by v:o="3" type="Normal"><mcpttURI>sip:a@b</mcpttURI></originated-by>`+
		`<v:emergency-ind a="b">true<v:c xmlns:v="urn:other"/>tail</v:emergency-ind>`+
		`<anyExt><future>x</future><bare xmlns=""/><v:note/><v:inner/></anyExt></mcptt-Params>`+
		`<v:first/><anyExt><later/></anyExt></mcpttinfo>`, text)
	assert.Equal(t, i, parse(t, text))
	valid(t, text)
	valid(t, marshal(t, parse(t, asMCData(withUnknowns)), annHop))

	assert.Contains(t, marshal(t, parse(t, inRoot(`<anyExt a="1"/>`)), nil), `<anyExt a="1"/>`)
}

func TestNothingOfATokenOutlivesIt(t *testing.T) {
	i := parse(t, inParams(`<mcptt-access-token v:a="`+token+`">t<v:copy>`+token+`</v:copy></mcptt-access-token>`))
	i.AccessToken = info{}.AccessToken
	assert.NotContains(t, marshal(t, i, nil), token)
}

func TestAttributesStayWithTheirUser(t *testing.T) {
	i := decrypt(t, parse(t, inParams(`<non-acknowledged-user>sip:a@x</non-acknowledged-user>`+
		`<non-acknowledged-user n="b">sip:b@x</non-acknowledged-user><non-acknowledged-user>sip:b@x</non-acknowledged-user>`+
		sealed("non-acknowledged-user", "")+
		`<non-acknowledged-user n="c">`+encrypt("<mcpttURI>sip:c@x</mcpttURI>")+`</non-acknowledged-user>`)), annHop)
	require.Len(t, i.NonAcknowledgedUsers, 4)
	i.NonAcknowledgedUsers = i.NonAcknowledgedUsers[1:]
	text := marshal(t, i, xmlsec.Clear())
	assert.Contains(t, text, `n="b" type="Normal"><mcpttURI>sip:b@x<`)
	assert.Contains(t, text, `n="c" type="Normal"><mcpttURI>sip:c@x<`)
	assert.Equal(t, 2, strings.Count(text, ` n="`))
}

func TestExtension(t *testing.T) {
	i := parse(t, inRoot(`<mcptt-Params><v:used-priority>9</v:used-priority>`+ext(wrap("req-type", "String", " x ")+
		`<adhoc-alert-ind>false</adhoc-alert-ind><adhoc-alert-ind>1</adhoc-alert-ind><count>0</count><count>1</count>`+
		`<forwarding-other-list><entry><uri-entry>sip:a@b</uri-entry></entry></forwarding-other-list>`)+
		`</mcptt-Params>`+ext(`<used-priority>3</used-priority>`)))
	assert.Equal(t, []string{"adhoc-alert-ind", "count", "forwarding-other-list", "req-type", "used-priority"}, i.ExtensionNames())
	for name, want := range map[string]string{
		"req-type": "x", "adhoc-alert-ind": "true", "count": "0", "forwarding-other-list": "", "used-priority": "3",
	} {
		assert.Equal(t, optional.Of(want), i.Extension(name), name)
	}
	assert.True(t, i.Extension("call-transfer-ind").IsZero())
	valid(t, marshal(t, i, nil))

	before, changed := marshal(t, i, nil), *i
	require.NoError(t, changed.SetExtension("used-priority", optional.Of("4")))
	require.NoError(t, changed.SetExtension("count", optional.Value[string]{}))
	assert.Contains(t, marshal(t, &changed, nil), `</mcptt-Params>`+ext(`<used-priority>4</used-priority>`))
	assert.True(t, changed.Extension("count").IsZero())
	assert.Equal(t, before, marshal(t, i, nil))

	for _, name := range []string{"", "a b", "v:a", "emergency-ind", "anyExt", "mcptt-Params", "mcpttinfo"} {
		assert.ErrorContains(t, i.SetExtension(name, optional.Of("x")), "not the name of an extension")
	}
}

func TestLaterElementsGetTheSchemasForm(t *testing.T) {
	for in, out := range map[string]string{
		`<call-transfer-ind>TRUE</call-transfer-ind>`:            `<call-transfer-ind>true</call-transfer-ind>`,
		wrap("binding-ind", "Boolean", "0"):                      `<binding-ind>false</binding-ind>`,
		`<forwarding-reason>No-Answer</forwarding-reason>`:       `<forwarding-reason>no-answer</forwarding-reason>`,
		`<partner-mcptt-id>sip:a@b</partner-mcptt-id>`:           wrap("partner-mcptt-id", "URI", "sip:a@b"),
		`<multiple-devices-ind>True</multiple-devices-ind>`:      wrap("multiple-devices-ind", "Boolean", "true"),
		`<migration-auth-result>later</migration-auth-result>`:   wrap("migration-auth-result", "String", "later"),
		wrap("user-requested-priority", "String", "1"):           `<user-requested-priority>1</user-requested-priority>`,
		`<binding-fa-uri type="Normal">sip:a@b</binding-fa-uri>`: `<binding-fa-uri>sip:a@b</binding-fa-uri>`,
	} {
		text := marshal(t, parse(t, inParams(in)), nil)
		assert.Contains(t, text, ext(out))
		valid(t, text)
	}
}

func TestEncryptedExtension(t *testing.T) {
	const name, plaintext = "call-transfer-ind", "<mcpttBoolean>TRUE</mcpttBoolean>"
	for _, content := range []string{
		sealed(name, plaintext),
		"<" + name + ">" + encrypt(plaintext) + "</" + name + ">",
		"<" + name + ">false</" + name + ">" + sealed(name, plaintext),
	} {
		i := parse(t, inParams(content))
		assert.True(t, i.Extension(name).IsEncrypted())
		assert.ErrorIs(t, new(info).SetExtension(name, i.Extension(name)), optional.ErrEncrypted)

		opened := decrypt(t, i, annHop)
		assert.Equal(t, "true", must(opened.Extension(name).Get()))
		assert.True(t, i.IsEncrypted())
		text := marshal(t, opened, xmlsec.Clear())
		assert.Contains(t, text, "<"+name+">true<")
		valid(t, text)

		var other info
		require.NoError(t, other.SetExtension(name, opened.Extension(name)))
		_, err := other.Marshal(nil)
		assert.ErrorIs(t, err, xmlsec.ErrExposed)
		assert.NotContains(t, marshal(t, &other, bobHop), ">true<")
	}
}
