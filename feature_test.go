package mcx_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
)

func ExampleICSI() {
	fmt.Println(mcx.MCPTT.ICSI().Param())
	fmt.Println(mcx.ICSIMCDataSDS.AcceptContact())
	fmt.Println(mcx.TagMCPTT.AcceptContact())
	// Output:
	// +g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
	// *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata.sds";require;explicit
	// *;+g.3gpp.mcptt;require;explicit
}

func TestServiceICSI(t *testing.T) {
	assert.Equal(t, mcx.ICSIMCData, mcx.MCData.ICSI())
	assert.Empty(t, mcx.Service(9).ICSI())
}
