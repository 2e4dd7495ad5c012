package location_test

import (
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

func ExampleParse() {
	doc, err := location.Parse([]byte(`
		<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">
		  <Report ReportType="Emergency">
		    <TriggerId>tick</TriggerId>
		    <CurrentLocation><CurrentCoordinate>
		      <longitude type="Normal"><threebytes>14763465</threebytes></longitude>
		      <latitude type="Normal"><threebytes>10527889</threebytes></latitude>
		    </CurrentCoordinate></CurrentLocation>
		  </Report>
		</location-info>`))
	if err != nil {
		log.Fatal(err)
	}
	lat, lon, err := doc.Report.Position.Degrees()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %s %.3f %.3f\n", doc.Report.Type, doc.Report.TriggerIDs, lat, lon)
	// Output: Emergency [tick] -22.952 -43.210
}

func ExampleParseAs() {
	doc, err := location.ParseAs([]byte(`<location-info><Request RequestId="17"/></location-info>`), mcx.MCData)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(doc.Request.ID, location.MediaType(doc.Service))
	// Output: 17 application/vnd.3gpp.mcdata-location-info+xml
}

func ExampleDocument_Marshal() {
	doc := location.Document{Service: mcx.MCData, Configuration: &location.Configuration{
		Scope:    location.Update,
		Triggers: []location.Trigger{{Kind: location.Periodic, ID: "tick", Period: time.Minute}},
	}}
	body, err := doc.Marshal(nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", body)
	// Output:
	// <?xml version="1.0" encoding="UTF-8"?><location-info xmlns="urn:3gpp:ns:mcdataLocationInfo:1.0"><Configuration ConfigScope="Update"><TriggeringCriteria><PeriodicReport TriggerId="tick">60</PeriodicReport><GeographicalAreaChange/></TriggeringCriteria></Configuration></location-info>
}

func ExampleDocument_Decrypt() {
	key, _ := xmlsec.NewKey(0x20000001, []byte("a key of 16 byte"))
	hop, _ := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: "sip:ann@mc.example"})
	here, _ := location.PointAt(45, -90)
	body, _ := (&location.Document{Report: &location.Report{Position: here}}).Marshal(hop)

	doc, err := location.Parse(body)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(doc.IsEncrypted(), doc.Report.Position)

	if doc, err = doc.Decrypt(hop); err != nil {
		log.Fatal(err)
	}
	fmt.Println(doc.IsEncrypted(), doc.Report.Position)

	_, err = doc.Marshal(nil) // the next hop was forgotten
	fmt.Println(errors.Is(err, xmlsec.ErrExposed))
	// Output:
	// true (encrypted) (encrypted)
	// false 45.00000°N 90.00000°W
	// true
}

func ExampleConfiguration_WithTriggerIDs() {
	requested := &location.Configuration{Triggers: []location.Trigger{
		{Kind: location.AnyCellChange, ID: "cell"},
		{Kind: location.TravelledDistance, Distance: 500},
		{Kind: location.Periodic, Period: 5 * time.Second, Emergency: true},
	}}
	for _, t := range requested.WithTriggerIDs("request 42").Triggers {
		fmt.Println(t.Kind, t.ID)
	}
	// Output:
	// AnyCellChange cell
	// TravelledDistance 59258e47beeb302b-1
	// PeriodicReport 59258e47beeb302b-2
}

func ExampleConfiguration_Apply() {
	stored := &location.Configuration{
		NonEmergency: &location.Information{Position: true, MinInterval: 10 * time.Second},
		Triggers: []location.Trigger{
			{Kind: location.Periodic, ID: "tick", Period: time.Hour},
			{Kind: location.TravelledDistance, ID: "far", Distance: 500},
		},
	}
	stored, err := stored.Apply(&location.Configuration{
		Scope:    location.Update,
		Triggers: []location.Trigger{{Kind: location.Periodic, ID: "tick", Period: time.Minute}},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, t := range stored.Triggers {
		switch t.Kind {
		case location.Periodic:
			fmt.Println("report every", t.Period)
		case location.TravelledDistance:
			fmt.Println("report after", t.Distance)
		}
	}
	fmt.Println("but at most once in", stored.NonEmergency.MinInterval)
	// Output:
	// report every 1m0s
	// report after 500 m
	// but at most once in 10s
}

func ExamplePointAt() {
	fmt.Println(location.PointAt(-33.8568, 151.2153))
	_, err := location.PointAt(151.2153, -33.8568)
	fmt.Println(err)
	// Output:
	// 33.85679°S 151.21528°E <nil>
	// malformed: the latitude is not from -90 to 90 degrees
}

func ExamplePoint_Degrees() {
	var report location.Report // with no position
	fmt.Println(report.Position.Degrees())
	// Output: NaN NaN <latitude>: the value is absent
}

func ExampleLatitudeOf() {
	lat, _ := location.LatitudeOf(-45)
	fmt.Printf("%#x %v\n", uint32(lat), lat.Degrees())
	// Output: 0xc00000 -45
}

func ExampleLongitudeOf() {
	lon, _ := location.LongitudeOf(-45)
	fmt.Printf("%#x %v\n", uint32(lon), lon.Degrees())
	// Output: 0xe00000 -45
}

func ExampleFind() {
	parts := []sipmsg.Part{
		{Type: sipmsg.TypeSDP},
		{Type: sipmsg.TypeMCPTTLocation, Body: []byte(`<location-info><Request RequestId="17"/></location-info>`)},
	}
	doc, err := location.Find(parts, mcx.MCPTT)
	fmt.Println(doc.Request.ID, err)
	// Output: 17 <nil>
}
