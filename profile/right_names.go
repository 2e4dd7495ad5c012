package profile

import "slices"

// known reports whether TS 24.484 has the right, for either service.
func (r Right) known() bool {
	_, found := slices.BinarySearch(knownRights, r)
	return found
}

// knownRights is sorted.
var knownRights = []Right{
	"allow-activate-adhoc-group-emergency-alert", "allow-activate-emergency-alert", "allow-adhoc-group-call",
	"allow-adhoc-group-call-participation", "allow-adhoc-group-data-comn", "allow-adhoc-group-data-comn-participation",
	"allow-automatic-commencement", "allow-call-forward-manual-input", "allow-call-forwarding", "allow-call-transfer",
	"allow-call-transfer-to-any-user", "allow-cancel-adhoc-group-emergency-alert", "allow-cancel-emergency-alert",
	"allow-cancel-emergency-alert-any-user", "allow-cancel-group-emergency", "allow-cancel-imminent-peril",
	"allow-cancel-private-call-call-back", "allow-cancel-private-emergency-call", "allow-create-delete-user-alias",
	"allow-create-group-broadcast-group", "allow-create-user-broadcast-group", "allow-emergency-adhoc-group-call",
	"allow-emergency-adhoc-group-data-comn", "allow-emergency-group-call", "allow-emergency-private-call",
	"allow-enable-disable-UE", "allow-enable-disable-user", "allow-failure-restriction", "allow-force-auto-answer",
	"allow-functional-alias-binding-with-group", "allow-imminent-peril-adhoc-group-call",
	"allow-imminent-peril-adhoc-group-data-comn", "allow-imminent-peril-call", "allow-imminent-peril-change",
	"allow-listen-both-overriding-and-overridden", "allow-location-info-when-talking", "allow-manual-commencement",
	"allow-manual-off-network-switch", "allow-off-network", "allow-off-network-group-call-change-to-emergency",
	"allow-off-network-manual-switch", "allow-offnetwork", "allow-one-to-one-communication-from-any-user",
	"allow-override-of-transmission", "allow-presence-status", "allow-private-call",
	"allow-private-call-floor-control-protection", "allow-private-call-media-protection", "allow-private-call-participation",
	"allow-private-call-to-any-user", "allow-query-availability-for-private-calls", "allow-query-functional-alias-other-user",
	"allow-recommend-to-affiliate-other-users", "allow-regroup", "allow-request-affiliated-groups",
	"allow-request-first-to-answer-call", "allow-request-locally-initiated-ambient-listening", "allow-request-presence",
	"allow-request-private-call-call-back", "allow-request-remote-init-group-call", "allow-request-remote-init-private-call",
	"allow-request-remote-initiated-ambient-listening", "allow-request-to-affiliate-other-users", "allow-revoke-transmit",
	"allow-store-comms-in-msgstore", "allow-store-group-comm-in-msgstore", "allow-store-private-comms-in-msgstore",
	"allow-takeover-functional-alias-other-user", "allow-to-modify-adhoc-group-call-participants-info",
	"allow-to-modify-adhoc-group-data-comn-participants-info", "allow-to-receive-non-acknowledged-users-information",
	"allow-to-receive-private-call-from-any-user", "allow-to-recv-adhoc-group-call-participants-info",
	"allow-to-recv-adhoc-group-data-comn-participants-info", "allow-to-recv-adhoc-group-emergency-alert-participants-info",
	"allow-to-setup-adhoc-group-call-using-emergency-alert-adhoc-group",
	"allow-to-setup-data-comn-using-emergency-alert-adhoc-group", "allow-transmit-data", "allow-transmit-during-override",
	"allow-trigger-remote-floor-request",
}
