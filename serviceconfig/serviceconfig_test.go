package serviceconfig_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/serviceconfig"
)

// in nests content in a path of elements.
func in(path string, content ...string) string {
	first, rest, deeper := strings.Cut(path, "/")
	if deeper {
		return in(first, in(rest, content...))
	}
	name, _, _ := strings.Cut(first, " ")
	return "<" + first + ">" + strings.Join(content, "") + "</" + name + ">"
}

func document(service string, content ...string) []byte {
	return []byte(in(`service-configuration-info xmlns="urn:3gpp:ns:`+service+`ServiceConfig:1.0"/service-configuration-params`, content...))
}

func priority(state, namespace, level string) string {
	return in("on-network/"+state+"-resource-priority", in("resource-priority-namespace", namespace), in("resource-priority-priority", level))
}

func TestMCPTT(t *testing.T) {
	c, err := serviceconfig.ParseMCPTT(document("mcptt",
		priority("emergency", "mcpttq", " 9 "), priority("emergency", "MCPTTQ", "9"), priority("normal", "mcpttq", "1"),
		in("on-network/emergency-call/anyExt/group-time-limit", "PT5M"),
		in("on-network/other/group-time-limit", "PT1S"),
		in("on-network/private-call/max-duration-with-floor-control", "PT1H"),
		in("off-network/private-call/max-duration-with-floor-control", "PT1S"),
		in(`on-network/anyExt/Max-Simultaneous-Authorizations xmlns="urn:vendor"`, "0")))
	require.NoError(t, err)
	assert.Equal(t, &serviceconfig.MCPTT{
		Priorities:         serviceconfig.Priorities{Emergency: "MCPTTQ.9", Normal: "mcpttq.1"},
		EmergencyTimeLimit: optional.Of(5 * time.Minute), PrivateCallTimeLimit: optional.Of(time.Hour), MaxLogIns: optional.Of[uint](0),
	}, c)
}

func TestMCData(t *testing.T) {
	c, err := serviceconfig.ParseMCData(document("mcdata", in("on-network",
		in("tx-and-rx-control", in("max-payload-size-sds-cplane-bytes", "0"), in("max-data-size-sds-bytes", "2"),
			in("max-data-size-fd-bytes", "3"), in("max-data-size-auto-recv-bytes", "4")),
		in("file-availability", in("default-file-availability", "0"), in("max-file-availability", "60")),
		in("anyExt/max-simultaneous-authorizations", "5"))))
	require.NoError(t, err)
	n := optional.Of[uint]
	assert.Equal(t, &serviceconfig.MCData{
		MaxSignallingSDSSize: n(0), MaxSDSSize: n(2), MaxFileSize: n(3), MaxAutoReceiveSize: n(4), MaxLogIns: n(5),
		DefaultFileAvailability: optional.Of[time.Duration](0), MaxFileAvailability: optional.Of(time.Minute),
	}, c)
	assert.False(t, serviceconfig.Exceeds(0, c.MaxSignallingSDSSize))
	assert.True(t, serviceconfig.Exceeds(1, c.MaxSignallingSDSSize))
}

func TestBroken(t *testing.T) {
	for cause, data := range map[string][]byte{
		"is in namespace urn:3gpp:ns:mcdata":          document("mcdata"),
		"<group-time-limit> is not a duration":        document("mcptt", in("emergency-call/group-time-limit", "300")),
		"<normal-resource-priority> lacks":            document("mcptt", priority("normal", "mcpttp", "")),
		"<emergency-resource-priority> lacks":         document("mcptt", priority("emergency", "mcpttp", "1&#10;Via: x")),
		"<normal-resource-priority> is repeated":      document("mcptt", priority("normal", "a", "1"), priority("normal", "a", "2")),
		"<resource-priority-priority> is not text":    document("mcptt", priority("normal", "a", "<b/>")),
		"emergency and the normal priority are the s": document("mcptt", priority("normal", "MCPTTP", "15")),
	} {
		c, err := serviceconfig.ParseMCPTT(data)
		assert.ErrorIs(t, err, mcx.ErrMalformed, cause)
		assert.ErrorContains(t, err, cause)
		assert.Nil(t, c)
	}
	c, err := serviceconfig.ParseMCData(document("mcdata", in("max-data-size-fd-bytes", "1 MB")))
	assert.ErrorContains(t, err, "<max-data-size-fd-bytes> is not a number")
	assert.Nil(t, c)
}

func TestCheck(t *testing.T) {
	assert.NoError(t, serviceconfig.Priorities{}.Check())
	for _, bad := range []serviceconfig.Priority{"mcpttp", "mcpttp.", ".1", "a.1.2", "a.1,b.2"} {
		assert.ErrorContains(t, serviceconfig.Priorities{ImminentPeril: bad}.Check(), "the imminent peril priority is not", bad)
	}
}

func TestSample(t *testing.T) {
	c, err := serviceconfig.ParseMCPTT(testenv.Sample(t, "more/cims-service-config.xml"))
	require.NoError(t, err)
	assert.Equal(t, serviceconfig.Priorities{Emergency: "mcpttp.14", ImminentPeril: "mcpttp.8", Normal: "mcpttp.0"}, c.Priorities)
}

func TestFloor(t *testing.T) {
	c, err := serviceconfig.ParseMCPTT(document("mcptt", in("on-network",
		in("fc-timers-counters", in("T1-end-of-rtp-media", "PT1S"), in("T3-stop-talking-grace", "PT3S"), in("T7-floor-idle", "PT0S"), in("T8-floor-revoke", "PT8S"),
			in("T20-floor-granted", "PT20S"), in("T55-connect", "PT55S"), in("T56-disconnect", "PT56S"),
			in("C7-floor-idle", "7"), in("C20-floor-granted", "20"), in("C55-connect", "55"), in("C56-disconnect", "56")),
		in("transmit-time/time-limit", "PT2S"), in("other/time-limit", "PT9S"), in("floor-control-queue/depth", "4"),
		in("num-levels-priority-hierarchy", "5"), in("private-call/hang-time", "PT6S"), in("adhoc-group-call/hang-time", "PT9S"))))
	require.NoError(t, err)
	n, s := optional.Of[uint], func(n time.Duration) optional.Value[time.Duration] { return optional.Of(n * time.Second) }
	assert.Equal(t, &serviceconfig.MCPTT{PrivateHangTime: s(6), Floor: serviceconfig.Floor{
		T1: s(1), T2: s(2), T3: s(3), T7: s(0), T8: s(8), T20: s(20), T55: s(55), T56: s(56),
		C7: n(7), C20: n(20), C55: n(55), C56: n(56), QueueDepth: n(4), PriorityLevels: n(5),
	}}, c)
}
