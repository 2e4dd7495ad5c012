package location

import (
	"strconv"

	"github.com/mcx/mcx/internal/fault"
)

// A Kind is what sets off a [Trigger]. The zero Kind is none, and cannot be
// written.
type Kind uint8

// The kinds of trigger. A comment names the field of [Trigger] that the kind
// needs; the others need none.
const (
	AnyCellChange Kind = iota + 1
	EnterCell          // Cell
	ExitCell           // Cell
	EnterNRCell        // NRCell
	ExitNRCell         // NRCell

	AnyTrackingAreaChange
	EnterTrackingArea // TrackingArea
	ExitTrackingArea  // TrackingArea

	AnyNRTrackingAreaChange
	EnterNRTrackingArea // NRTrackingArea
	ExitNRTrackingArea  // NRTrackingArea

	AnyPLMNChange
	EnterPLMN // PLMN
	ExitPLMN  // PLMN
	AnyRATChange

	AnyMBMSAreaChange
	EnterMBMSArea // MBMSArea
	ExitMBMSArea  // MBMSArea

	AnyMBSFNAreaChange
	EnterMBSFNArea // MBSFNArea
	ExitMBSFNArea  // MBSFNArea

	AnyMBSAreaChange
	EnterMBSArea // MBSArea
	ExitMBSArea  // MBSArea

	AnyAreaChange
	EnterArea // Area
	ExitArea  // Area

	Periodic          // Period
	TravelledDistance // Distance
	Adaptive          // Thresholds

	InitialLogOn
	GroupCallNonEmergency
	PrivateCallNonEmergency
	LocationConfigurationReceived
	FunctionalAliasActivation
	FunctionalAliasDeactivation

	// The schema defines these four but gives them no parent. They are written
	// in the anyExt of the other signalling events.
	GroupCallEmergency
	GroupCallImminentPeril
	PrivateCallEmergency
	InitiateEmergencyAlert

	kindCount
)

var kinds = [kindCount]struct {
	element   string
	parameter *parameter
}{
	AnyCellChange:                 {"AnyCellChange", nil},
	EnterCell:                     {"EnterSpecificCell", byCell},
	ExitCell:                      {"ExitSpecificCell", byCell},
	EnterNRCell:                   {"EnterSpecificNRCell", byNRCell},
	ExitNRCell:                    {"ExitSpecificNRCell", byNRCell},
	AnyTrackingAreaChange:         {"AnyTrackingAreaChange", nil},
	EnterTrackingArea:             {"EnterSpecificTrackingArea", byTrackingArea},
	ExitTrackingArea:              {"ExitSpecificTrackingArea", byTrackingArea},
	AnyNRTrackingAreaChange:       {"Any5GTrackingAreaChange", nil},
	EnterNRTrackingArea:           {"EnterSpecific5GTrackingArea", byNRTrackingArea},
	ExitNRTrackingArea:            {"ExitSpecific5GTrackingArea", byNRTrackingArea},
	AnyPLMNChange:                 {"AnyPlmnChange", nil},
	EnterPLMN:                     {"EnterSpecificPlmn", byPLMN},
	ExitPLMN:                      {"ExitSpecificPlmn", byPLMN},
	AnyRATChange:                  {"AnyRatTypeChange", nil},
	AnyMBMSAreaChange:             {"AnyMbmsSaChange", nil},
	EnterMBMSArea:                 {"EnterSpecificMbmsSa", byMBMSArea},
	ExitMBMSArea:                  {"ExitSpecificMbmsSa", byMBMSArea},
	AnyMBSFNAreaChange:            {"AnyMbsfnAreaChange", nil},
	EnterMBSFNArea:                {"EnterSpecificMbsfnArea", byMBSFNArea},
	ExitMBSFNArea:                 {"ExitSpecificMbsfnArea", byMBSFNArea},
	AnyMBSAreaChange:              {"Any5GMbsfsaAreaChange", nil},
	EnterMBSArea:                  {"EnterSpecific5GMbsfsaArea", byMBSArea},
	ExitMBSArea:                   {"ExitSpecific5GMbsfsaArea", byMBSArea},
	AnyAreaChange:                 {"AnyAreaChange", nil},
	EnterArea:                     {"EnterSpecificAreaType", byArea},
	ExitArea:                      {"ExitSpecificAreaType", byArea},
	Periodic:                      {"PeriodicReport", byPeriod},
	TravelledDistance:             {"TravelledDistance", byDistance},
	Adaptive:                      {"AddaptiveTrigger", byThresholds},
	InitialLogOn:                  {"InitialLogOn", nil},
	GroupCallNonEmergency:         {"GroupCallNonEmergency", nil},
	PrivateCallNonEmergency:       {"PrivateCallNonEmergency", nil},
	LocationConfigurationReceived: {"LocationConfigurationReceived", nil},
	FunctionalAliasActivation:     {"FunctionalAliasActivation", nil},
	FunctionalAliasDeactivation:   {"FunctionalAliasDeactivation", nil},
	GroupCallEmergency:            {"GroupCallEmergency", nil},
	GroupCallImminentPeril:        {"GroupCallImminentPeril", nil},
	PrivateCallEmergency:          {"PrivateCallEmergency", nil},
	InitiateEmergencyAlert:        {"InitiateEmergencyAlert", nil},
}

func (k Kind) isValid() bool { return 0 < k && k < kindCount }

// kindOf returns the kind that an element stands for, or zero.
func kindOf(element string) Kind {
	for k := AnyCellChange; k < kindCount; k++ {
		if is(element, kinds[k].element) {
			return k
		}
	}
	return 0
}

// String returns the name of the kind's element: "PeriodicReport".
func (k Kind) String() string {
	if !k.isValid() {
		return "Kind(" + strconv.Itoa(int(k)) + ")"
	}
	return kinds[k].element
}

// MarshalText returns the name of the kind's element.
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText reads the name of a kind's element, in any letter case.
func (k *Kind) UnmarshalText(text []byte) error {
	kind := kindOf(string(text))
	if kind == 0 {
		return fault.Malformed("unknown kind of trigger %s", fault.Name(string(text)))
	}
	*k = kind
	return nil
}
