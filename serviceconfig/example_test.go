package serviceconfig_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/serviceconfig"
)

func ExampleParseMCPTT() {
	c, err := serviceconfig.ParseMCPTT([]byte(`
<service-configuration-info xmlns="urn:3gpp:ns:mcpttServiceConfig:1.0">
  <service-configuration-params domain="mc.example"><on-network>
    <emergency-call><group-time-limit>PT10M</group-time-limit></emergency-call>
    <emergency-resource-priority>
      <resource-priority-namespace>mcpttq</resource-priority-namespace>
      <resource-priority-priority>12</resource-priority-priority>
    </emergency-resource-priority>
  </on-network></service-configuration-params>
</service-configuration-info>`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(c.Priorities.OrDefault(), c.EmergencyTimeLimit)
	// Output: {mcpttq.12 mcpttp.8 mcpttp.0} 10m0s
}

func ExampleParseMCData() {
	c, err := serviceconfig.ParseMCData([]byte(`
<service-configuration-info xmlns="urn:3gpp:ns:mcdataServiceConfig:1.0">
  <service-configuration-params domain="mc.example"><on-network>
    <tx-and-rx-control><max-data-size-sds-bytes>1000</max-data-size-sds-bytes></tx-and-rx-control>
  </on-network></service-configuration-params>
</service-configuration-info>`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(serviceconfig.Exceeds(1000, c.MaxSDSSize), serviceconfig.Exceeds(1001, c.MaxSDSSize), serviceconfig.Exceeds(1001, c.MaxFileSize))
	// Output: false true false
}
