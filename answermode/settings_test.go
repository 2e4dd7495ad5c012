package answermode_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
)

var yes, no = optional.Of(true), optional.Of(false)

func index(n uint8) optional.Value[uint8] { return optional.Of(n) }

func inRoot(content string) string {
	return `<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings" xmlns:m="urn:3gpp:mcsSettings:1.0" xmlns:v="urn:vendor">` +
		content + `</poc-settings>`
}

func inEntity(content string) string { return inRoot(`<entity>` + content + `</entity>`) }

func answer(text string) string {
	return `<am-settings><answer-mode>` + text + `</answer-mode></am-settings>`
}

func selected(content string) string {
	return `<m:selected-user-profile-index>` + content + `</m:selected-user-profile-index>`
}

func parse(t *testing.T, document string) *answermode.Settings {
	t.Helper()
	s, err := answermode.ParseSettings([]byte(document))
	require.NoError(t, err, document)
	return s
}

// marshal returns the document, which a subtest checks against the schema.
func marshal(t *testing.T, s *answermode.Settings) string {
	t.Helper()
	data, err := s.Marshal()
	require.NoError(t, err)
	t.Run("schema", func(t *testing.T) { testenv.Valid(t, testenv.PoCSettings, data) })
	return string(data)
}

var looseSettings = map[string]answermode.Entity{
	inEntity(""):                                         {},
	inEntity(answer(" AUTOMATIC\n")):                     {Mode: auto},
	inEntity(answer("auto-answer")):                      {Mode: auto},
	inEntity(answer("Manual-Answer")):                    {Mode: manual},
	inEntity(answer("later")):                            {},
	inEntity(answer("automat\u0130c")):                   {},
	inEntity(answer("auto<v:x/>matic")):                  {},
	inEntity(answer("manual") + answer("manual-answer")): {Mode: manual},
	inEntity(`<am-settings><v:answer-mode>automatic</v:answer-mode></am-settings>`):            {},
	inEntity(`<isb-settings><answer-mode>automatic</answer-mode></isb-settings><x xmlns=""/>`): {},
	inEntity(selected(" +7 ")): {ProfileIndex: index(7)},
	inEntity(selected(strings.Repeat(`<m:user-profile-index>0</m:user-profile-index>`, 2))): {ProfileIndex: index(0)},
	inEntity(`<m:multiplex-support>1</m:multiplex-support>
		<sss-settings><simultaneous-sessions-support active="0"/></sss-settings>
		<ipab-settings><incoming-personal-alert-barring active=" TRUE "/></ipab-settings>` + answer("manual") +
		`<isb-settings><incoming-session-barring active="False"/></isb-settings>`): {
		Mode: manual, Multiplex: yes, SimultaneousSessions: no, AlertsBarred: yes, SessionsBarred: no,
	},
	`<poc-settings><entity id="radio">` + answer("automatic") + `<multiplex-support>true</multiplex-support>
		<selected-user-profile-index><user-profile-index>3</user-profile-index></selected-user-profile-index>
		</entity><other/></poc-settings>`: {ID: "radio", Mode: auto, Multiplex: yes, ProfileIndex: index(3)},
	inEntity(`<multiplex-support>true</multiplex-support>`): {},
}

func TestSettingsAsSendersWriteThem(t *testing.T) {
	for document, want := range looseSettings {
		s := parse(t, document)
		assert.Equal(t, []answermode.Entity{want}, s.Entities, document)
		assert.Equal(t, s, parse(t, marshal(t, s)))
	}
}

var extended = inRoot(`<v:first a="1"/><entity id="e"><v:am-settings><v:answer-mode>automatic</v:answer-mode></v:am-settings>` +
	answer("manual") + `<m:later>x</m:later></entity><v:entity/>`)

func TestExtensionsAreCarried(t *testing.T) {
	s := parse(t, extended)
	assert.Equal(t, manual, s.Mode())
	assert.Equal(t, xmltree.Declaration+`<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="e">`+answer("manual")+
		`<v:am-settings xmlns:v="urn:vendor"><v:answer-mode>automatic</v:answer-mode></v:am-settings>`+
		`<m:later xmlns:m="urn:3gpp:mcsSettings:1.0">x</m:later></entity>`+
		`<v:first xmlns:v="urn:vendor" a="1"/><v:entity xmlns:v="urn:vendor"/></poc-settings>`, marshal(t, s))
}

var brokenSettings = map[string]string{
	`<poc-settings>`:                                                          "poc-settings",
	`<settings/>`:                                                             "<settings>",
	`<poc-settings xmlns="urn:other"/>`:                                       "namespace",
	inEntity(answer("automatic") + answer("manual")):                          "<answer-mode> is repeated",
	inEntity(answer("secret") + answer("automatic")):                          "<answer-mode> is repeated",
	inEntity(answer("automatic") + answer("secret")):                          "<answer-mode> is repeated",
	inEntity(`<isb-settings><incoming-session-barring/></isb-settings>`):      "<incoming-session-barring> is not true",
	inEntity(`<m:multiplex-support>secret</m:multiplex-support>`):             "<multiplex-support> is not true",
	inEntity(selected("256")):                                                 "0 to 255",
	inEntity(selected("")):                                                    "0 to 255",
	inEntity(selected(`<m:user-profile-index>secret</m:user-profile-index>`)): "<user-profile-index>",
	inEntity(selected(`2<m:user-profile-index>1</m:user-profile-index>`)):     "0 to 255",
	inEntity(selected("1") + selected("2")):                                   "repeated",
}

func TestBrokenSettings(t *testing.T) {
	for document, cause := range brokenSettings {
		s, err := answermode.ParseSettings([]byte(document))
		require.ErrorIs(t, err, mcx.ErrMalformed, document)
		assert.ErrorContains(t, err, cause)
		assert.NotContains(t, err.Error(), "secret")
		assert.Nil(t, s)
	}
	_, err := answermode.ParseSettings([]byte(inRoot(strings.Repeat("<v:a>", 64))))
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
}

func TestModeOfSeveralEntities(t *testing.T) {
	for modes, want := range map[[3]answermode.Mode]answermode.Mode{
		{}: "", {"later"}: "", {"", auto, ""}: auto, {auto, manual, auto}: manual, {manual, auto}: manual,
	} {
		s := answermode.Settings{Entities: []answermode.Entity{{Mode: modes[0]}, {Mode: modes[1]}, {Mode: modes[2]}}}
		assert.Equal(t, want, s.Mode(), "%q", modes)
	}
}

func TestLiteralSettingsReadBack(t *testing.T) {
	s := &answermode.Settings{Entities: []answermode.Entity{
		{ID: "\"<&\n", Mode: auto, SessionsBarred: yes, AlertsBarred: no, SimultaneousSessions: yes, ProfileIndex: index(255), Multiplex: no},
		{},
	}}
	assert.Equal(t, s, parse(t, marshal(t, s)))
	for _, empty := range []*answermode.Settings{nil, {}} {
		assert.Empty(t, empty.Mode())
		assert.Equal(t, &answermode.Settings{}, parse(t, marshal(t, empty)))
	}
}

func TestMarshalRefuses(t *testing.T) {
	doc, err := xmltree.Parse([]byte(`<a type="Encrypted"><EncryptedData xmlns="`+xmltree.EncNamespace+`"/></a>`), "")
	require.NoError(t, err)
	var sealed xmlenc.Value[bool]
	require.NoError(t, new(xmlenc.Codec[bool]).Read(&sealed, doc.Root()))

	for e, want := range map[*answermode.Entity]error{
		{Mode: "later"}: mcx.ErrMalformed,
		{ID: "\x00"}:    mcx.ErrMalformed,
		{SessionsBarred: optional.Value[bool](sealed)}: optional.ErrEncrypted,
	} {
		data, err := (&answermode.Settings{Entities: []answermode.Entity{*e}}).Marshal()
		assert.ErrorIs(t, err, want)
		assert.Nil(t, data)
	}
}

func TestSamples(t *testing.T) {
	for name, want := range map[string]answermode.Entity{
		"anon-poc-settings-auto-answer.xml": {Mode: auto, ProfileIndex: index(2), Multiplex: yes},
		"cims-publish-poc-settings.sip":     {Mode: manual, ProfileIndex: index(1), Multiplex: no},
		"ella-poc-settings-prefixed.xml":    {Mode: manual, ProfileIndex: index(2), Multiplex: yes},
		"rfc4354-poc-settings.xml":          {Mode: auto, SessionsBarred: yes, AlertsBarred: no, SimultaneousSessions: yes},
		"vectorcore-poc-settings-no-ns.xml": {Mode: auto},
	} {
		t.Run(name, func(t *testing.T) {
			data := testenv.Sample(t, name)
			if strings.HasSuffix(name, ".sip") {
				msg, err := sipmsg.Parse(data)
				require.NoError(t, err)
				parts, err := msg.Parts()
				require.NoError(t, err)
				require.Len(t, parts, 2)
				require.Equal(t, sipmsg.TypePoCSettings, parts[1].Type)
				data = parts[1].Body
			}
			s := parse(t, string(data))
			require.Len(t, s.Entities, 1)
			want.ID = s.Entities[0].ID
			assert.NotEmpty(t, want.ID)
			assert.Equal(t, want, s.Entities[0])
			assert.Equal(t, want.Mode, s.Mode())
			assert.Equal(t, s, parse(t, marshal(t, s)))
		})
	}
}

func TestProfileIndexInAnyNamespace(t *testing.T) {
	for _, index := range []string{
		`<m:selected-user-profile-index><user-profile-index>3</user-profile-index></m:selected-user-profile-index>`,
		`<m:selected-user-profile-index><user-profile-index xmlns="">3</user-profile-index></m:selected-user-profile-index>`,
		`<selected-user-profile-index xmlns="urn:other"><user-profile-index>3</user-profile-index></selected-user-profile-index>`,
	} {
		s, err := answermode.ParseSettings([]byte(`<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings" xmlns:m="urn:3gpp:mcsSettings:1.0"><entity id="a">` + index + `</entity></poc-settings>`))
		require.NoError(t, err, index)
		got, _ := s.Entities[0].ProfileIndex.Get()
		assert.EqualValues(t, 3, got, index)
	}
}
