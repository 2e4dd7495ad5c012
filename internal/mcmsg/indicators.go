package mcmsg

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
)

// The indicators of later releases, such as call-transfer-ind, have no field in an
// Info. They are known by their names.

func isIndicator(name string) bool { return strings.HasSuffix(name, "-ind") && name != "urgency-ind" }

// DropIndicators removes all that speaks of an emergency or an alert from a document that
// goes on, whether it is true or false. A client would believe it, and only the controlling
// function's own decision may say it.
func DropIndicators(info *mcpttinfo.Info) {
	var unsaid optional.Value[bool]
	info.Emergency, info.ImminentPeril, info.Alert, info.EmergencyReceived, info.AlertReceived = unsaid, unsaid, unsaid, unsaid, unsaid
	info.OriginatedBy, info.Org = emptyInfo.OriginatedBy, emptyInfo.Org
	for _, name := range adHocIndicators {
		if !info.Extension(name).IsZero() {
			_ = info.SetExtension(name, optional.Value[string]{}) // the name is an extension's
		}
	}
}

// MentionsAdHocEmergency reports whether a document has an indicator of an ad hoc group's
// emergency or alert, whatever its value.
func MentionsAdHocEmergency(info *mcpttinfo.Info) bool {
	return slices.ContainsFunc(adHocIndicators[:], func(name string) bool { return !info.Extension(name).IsZero() })
}

var adHocIndicators = [...]string{"adhoc-alert-ind", "adhoc-emergency-ind", "adhoc-alert-ind-rcvd", "adhoc-emergency-ind-rcvd", "adhoc-grp-emg-alert-grp-ind"}

// BadIndicator returns an error if such an indicator is neither true nor false.
func BadIndicator(info *mcpttinfo.Info) error {
	for _, name := range OrEmpty(info).ExtensionNames() {
		if text, err := info.Extension(name).Get(); err == nil && isIndicator(name) {
			if _, ok := xmltree.Bool(text); !ok {
				return fault.Malformed("<%s> is neither true nor false", fault.Name(name))
			}
		}
	}
	return nil
}

// TidyIndicators writes each such indicator of a document that goes on once, as "true"
// or "false", so that the next hop reads what we have read.
func TidyIndicators(info *mcpttinfo.Info) {
	const most = 16 // each rewrite copies the list of unknown elements
	names := slices.DeleteFunc(info.ExtensionNames(), func(name string) bool { return !isIndicator(name) })
	for _, name := range names[:min(len(names), most)] {
		text, _ := info.Extension(name).Get()
		if value, ok := xmltree.Bool(text); ok {
			_ = info.SetExtension(name, optional.Of(strconv.FormatBool(value))) // the name is an extension's, and the value is clear
		}
	}
}

// MentionsDistress reports whether a document has an indicator of an emergency, an imminent peril or
// an alert, whatever its value.
func MentionsDistress(info *mcpttinfo.Info) bool {
	return !info.Alert.IsZero() || !info.Emergency.IsZero() || !info.ImminentPeril.IsZero()
}

// BadClaim is [BadIndicator] for a request that may say that it follows a transfer or a forwarding.
func BadClaim(info *mcpttinfo.Info) error {
	for _, flag := range [...]mcpttinfo.Flag{mcpttinfo.CallTransfer, mcpttinfo.CallForwarding} {
		if _, err := info.Flag(flag); errors.Is(err, mcx.ErrMalformed) {
			return err
		}
	}
	return BadIndicator(info)
}

// RaisesDistress reports whether one of those indicators is true.
func RaisesDistress(info *mcpttinfo.Info) bool {
	return IsTrue(info.Emergency) || IsTrue(info.ImminentPeril) || IsTrue(info.Alert)
}
