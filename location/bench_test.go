package location_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/location"
)

func typicalConfiguration() *location.Document {
	return &location.Document{Service: mcx.MCData, Configuration: &location.Configuration{
		Scope:        location.Full,
		NonEmergency: &location.Information{MinInterval: 10 * time.Second, Position: true},
		Triggers: []location.Trigger{
			{Kind: location.AnyCellChange, ID: "cell"},
			periodic("tick", time.Minute),
			{Kind: location.TravelledDistance, ID: "far", Distance: 500},
		},
	}}
}

func typicalReport() *location.Document {
	return &location.Document{Report: &location.Report{TriggerIDs: []string{"tick"}, Position: at(48.8584, 2.2945)}}
}

// A server writes one configuration for each of thousands of recipients.
func TestMarshalAllocations(t *testing.T) {
	d := typicalConfiguration()
	assert.LessOrEqual(t, testing.AllocsPerRun(100, func() { must(d.Marshal(annHop)) }), 10.0)
}

func BenchmarkMarshal(b *testing.B) {
	for name, d := range map[string]*location.Document{"configuration": typicalConfiguration(), "protected report": typicalReport()} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				must(d.Marshal(annHop))
			}
		})
	}
}

func BenchmarkParse(b *testing.B) {
	for name, d := range map[string]*location.Document{"configuration": typicalConfiguration(), "report": typicalReport()} {
		data := must(d.Marshal(nil))
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				must(location.Parse(data))
			}
		})
	}
}

// BenchmarkScale takes known and unknown triggers, out of order and in repeated
// groups, through every step. Ten times as many should cost ten times as much.
func BenchmarkScale(b *testing.B) {
	for _, n := range []int{1000, 10000} {
		var triggers strings.Builder
		for i := range n {
			fmt.Fprintf(&triggers, `<InitialLogOn TriggerId="%d"/><CellChange a=""><AnyCellChange/><v:x%[1]d TriggerId=""/><v:y%[1]d/></CellChange>`, i)
		}
		data := []byte(inCriteria(triggers.String()))
		b.Run(fmt.Sprint("parse/n=", n), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				must(location.Parse(data))
			}
		})
		b.Run(fmt.Sprint("apply/n=", n), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				c := must(location.Parse(data)).Configuration.WithTriggerIDs("seed")
				must(c.Apply(c))
			}
		})
	}
}
