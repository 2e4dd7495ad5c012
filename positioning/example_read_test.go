package positioning_test

import (
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/sipmsg"
)

// A console asks where Bob is, and its server reads the request.
func ExamplePositionRequest_Encode() {
	ask := positioning.PositionRequest{Targets: []identity.URI{"sip:bob@mc.example"}, Request: &location.Request{ID: "1"}}
	msg, err := ask.Encode("sip:pf@mc.example", nil)
	if err != nil {
		panic(err)
	}
	read, err := positioning.ReadPositionRequest(msg, nil)
	if err != nil {
		panic(err)
	}
	fmt.Println(msg.Method, read.Targets, read.Request.ID)
	// Output: MESSAGE [sip:bob@mc.example] 1
}

// A radio answers the request with the ID "1", and its server reads the report.
func ExamplePositionReport_Encode() {
	answer := positioning.PositionReport{Report: mcxtest.Report(52.5, 13.4).Report}
	answer.Report.ID = "1"
	msg, err := answer.Encode("sip:pf@mc.example", nil)
	if err != nil {
		panic(err)
	}
	read, err := positioning.ReadPositionReport(msg, nil)
	if err != nil {
		panic(err)
	}
	fmt.Println(msg.Method, read.Report.ID)
	// Output: MESSAGE 1
}

// A dispatcher asks where bob is. His report will come back with the same ID.
func ExampleReadPositionRequest() {
	request, err := positioning.ReadPositionRequest(mcxtest.NewRadio("dispatch").AskPosition("where-1", "sip:bob@mc.example").Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(request.Request.ID, request.Targets)
	// Output: where-1 [sip:bob@mc.example]
}

// The report's ID tells the host which stored wait it answers.
func ExampleReadPositionReport() {
	report, err := positioning.ReadPositionReport(mcxtest.NewRadio("bob").ReportPosition("5f3a", 48.858, 2.294).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Report.ID)
	// Output: 5f3a
}

func ExampleConfigurationRequest_Encode() {
	request := &positioning.ConfigurationRequest{
		Targets:       []identity.URI{"sip:bob@mc.example"},
		Configuration: &location.Configuration{Triggers: []location.Trigger{{Kind: location.Periodic, Period: time.Minute}}},
	}
	msg, err := request.Encode("sip:pf@mc.example", nil)
	fmt.Println(msg, msg.Header.Get("P-Preferred-Service"), err)
	// Output: MESSAGE sip:pf@mc.example SIP/2.0 urn:urn-7:3gpp-service.ims.icsi.mcdata <nil>
}

func ExampleReadConfigurationRequest() {
	msg, _ := sipmsg.Parse([]byte(`MESSAGE sip:pf@mc.example SIP/2.0
Content-Type: application/vnd.3gpp.mcdata-location-info+xml

<location-info><Configuration ConfigScope="Update"/></location-info>`))
	request, err := positioning.ReadConfigurationRequest(msg, nil)
	fmt.Println(request.Configuration.Scope, request.Targets, err)
	// Output: Update [] <nil>
}

func ExampleReadConfiguration() {
	msg, _ := sipmsg.Parse([]byte(`MESSAGE sip:radio2@ims.example SIP/2.0
Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata"
Content-Type: application/vnd.3gpp.mcdata-location-info+xml

<location-info><Configuration><TriggeringCriteria>
  <PeriodicReport TriggerId="often">30</PeriodicReport>
</TriggeringCriteria></Configuration></location-info>`))
	received, err := positioning.ReadConfiguration(msg, nil)
	fmt.Println(received.Triggers[0].Period, err)
	// Output: 30s <nil>
}
