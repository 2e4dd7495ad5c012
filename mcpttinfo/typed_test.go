package mcpttinfo_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

func TestFlag(t *testing.T) {
	flag := func(text string) string { return `<call-transfer-ind>` + text + `</call-transfer-ind>` }
	for content, want := range map[string]bool{"": false, flag("0"): false, flag("TRUE"): true, flag("1") + flag("false"): true} {
		assert.Equal(t, want, must(parse(t, inParams(content)).Flag(mcpttinfo.CallTransfer)), content)
	}
	for content, want := range map[string]error{
		flag(""): mcx.ErrMalformed, flag("true") + flag("yes"): mcx.ErrMalformed, sealed("call-transfer-ind", "1"): optional.ErrEncrypted,
	} {
		_, err := parse(t, inParams(content)).Flag(mcpttinfo.CallTransfer)
		assert.ErrorIs(t, err, want, content)
	}

	i := decrypt(t, parse(t, inParams(sealed("call-transfer-ind", "1"))), annHop)
	i.SetFlag(mcpttinfo.CallTransfer, true)
	_, err := i.Marshal(nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)
}

func TestAddress(t *testing.T) {
	by := func(text string) string { return `<forwarded-by-mcptt-id>` + text + `</forwarded-by-mcptt-id>` }
	assert.Equal(t, uri("sip:a@b"), must(parse(t, inParams(by("sip:a@b;x")+by("")+by("sip:a@b"))).Address(mcpttinfo.ForwardedBy)))
	for _, content := range []string{by("sip:a@b") + by("sip:c@d"), by("<v:a/>")} {
		_, err := parse(t, inParams(content)).Address(mcpttinfo.ForwardedBy)
		assert.ErrorIs(t, err, mcx.ErrMalformed)
	}

	closed := parse(t, inParams(sealed("forwarded-by-mcptt-id", "sip:a@b")))
	for _, from := range []*info{closed, decrypt(t, closed, annHop)} {
		var to info
		to.SetAddress(mcpttinfo.ForwardingTarget, must(from.Address(mcpttinfo.ForwardedBy)))
		text := marshal(t, &to, annHop)
		assert.NotContains(t, text, "sip:a@b")
		assert.Equal(t, "sip:a@b", must(decrypt(t, parse(t, text), annHop).Address(mcpttinfo.ForwardingTarget)).String())

		to.SetAddress(mcpttinfo.ForwardingTarget, optional.Value[identity.URI]{})
		assert.Empty(t, to.ExtensionNames())
	}
}

func TestTypedExtensionsAreValid(t *testing.T) {
	var i info
	i.SetFlag(mcpttinfo.MultipleDevices, true)
	i.SetAddress(mcpttinfo.LocationOfAlias, uri("sip:a@b"))
	i.SetForwardingReason(mcpttinfo.ForwardNoAnswer)
	i.SetTransferOutcome(mcpttinfo.Success)
	i.SetForwardingOutcome(mcpttinfo.Fail)
	i.AddForwarding(mcpttinfo.OtherForwardings, "sip:c@d")
	text := marshal(t, &i, nil)
	valid(t, text)
	assert.Contains(t, text, wrap("multiple-devices-ind", "Boolean", "true"))

	got := parse(t, text)
	assert.Equal(t, mcpttinfo.ForwardNoAnswer, got.ForwardingReason())
	assert.Equal(t, mcpttinfo.Success, got.TransferOutcome())
	assert.Equal(t, mcpttinfo.Fail, got.ForwardingOutcome())
}

func TestForwardings(t *testing.T) {
	i := parse(t, inParams(inEntry("")+`<forwarding-immediate-list><v:note/><entry/></forwarding-immediate-list>`))
	longer := *i
	longer.AddForwarding(mcpttinfo.ImmediateForwardings, "sip:c@d")
	assert.Equal(t, []identity.URI{"sip:a@b", ""}, must(i.Forwardings(mcpttinfo.ImmediateForwardings)))
	assert.Equal(t, []identity.URI{"sip:a@b", "", "sip:c@d"}, must(longer.Forwardings(mcpttinfo.ImmediateForwardings)))

	_, err := parse(t, inParams(sealed("forwarding-other-list", "<entry/>"))).Forwardings(mcpttinfo.OtherForwardings)
	assert.ErrorIs(t, err, optional.ErrEncrypted)
}

func TestTypedExtensionsOfNothing(t *testing.T) {
	for _, i := range []*info{nil, {}} {
		i.SetFlag(99, true)
		i.SetAddress(0, uri("sip:a@b"))
		i.AddForwarding(0, "sip:a@b")
		assert.Empty(t, i.ExtensionNames())
		assert.False(t, must(i.Flag(mcpttinfo.CallForwarding)))
	}
}

func ExampleInfo_Flag() {
	info := &mcpttinfo.Info{SessionType: mcpttinfo.Private}
	info.SetFlag(mcpttinfo.CallForwarding, true)
	info.AddForwarding(mcpttinfo.ImmediateForwardings, "sip:bob@mc.example")

	fmt.Println(info.Flag(mcpttinfo.CallForwarding))
	fmt.Println(info.Forwardings(mcpttinfo.ImmediateForwardings))
	// Output:
	// true <nil>
	// [sip:bob@mc.example] <nil>
}
