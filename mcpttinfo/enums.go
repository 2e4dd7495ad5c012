package mcpttinfo

// The enumerations are open. A known value is read in any letter case, and any
// other is carried as it is.

// A SessionType is the kind of a call.
type SessionType string

// The session types.
const (
	Private        SessionType = "private"
	FirstToAnswer  SessionType = "first-to-answer"
	Prearranged    SessionType = "prearranged"
	Chat           SessionType = "chat"
	AmbientSession SessionType = "ambient-listening"
	Adhoc          SessionType = "adhoc"
)

var sessionTypes = []SessionType{Private, FirstToAnswer, Prearranged, Chat, AmbientSession, Adhoc}

// A FloorState is the state of the floor in a non-controlling function.
type FloorState string

// The floor states.
const (
	FloorIdle  FloorState = "floor-idle"
	FloorTaken FloorState = "floor-taken"
)

var floorStates = []FloorState{FloorIdle, FloorTaken}

// An AmbientListening says who starts an ambient listening call.
type AmbientListening string

// The kinds of ambient listening.
const (
	RemoteInit AmbientListening = "remote-init" // the listener
	LocalInit  AmbientListening = "local-init"  // the user who is listened to
)

var ambientListenings = []AmbientListening{RemoteInit, LocalInit}

// A ReleaseReason says why a call ends.
type ReleaseReason string

// The release reasons.
const (
	PrivateCallExpiry      ReleaseReason = "private-call-expiry"
	AdministratorAction    ReleaseReason = "administrator-action"
	NotSelected            ReleaseReason = "not selected for call"
	CallToListenedClient   ReleaseReason = "call-request-for-listened-to-client"
	CallFromListenedClient ReleaseReason = "call-request-initiated-by-listened-to-client"
	MIKEYFailed            ReleaseReason = "authentication of the MIKEY-SAKE I_MESSAGE failed" // spelt as in the schema
)

var releaseReasons = []ReleaseReason{
	PrivateCallExpiry, AdministratorAction, NotSelected, CallToListenedClient, CallFromListenedClient, MIKEYFailed,
}

// A RequestType is what a request that starts no call asks for. In MCData it is
// the kind of every request.
type RequestType string

// The request types of MCPTT.
const (
	CallBackRequest            RequestType = "private-call-call-back-request"
	CallBackCancelRequest      RequestType = "private-call-call-back-cancel-request"
	GroupChangeRequest         RequestType = "group-selection-change-request"
	RemoteGroupCallRequest     RequestType = "remotely-initiated-group-call-request"
	RemotePrivateCallRequest   RequestType = "remotely-initiated-private-call-request"
	TransferRequest            RequestType = "transfer-private-call-request"
	AliasStatusRequest         RequestType = "functional-alias-status-determination"
	ForwardRequest             RequestType = "forward-private-call-request"
	ForwardingSettingsRequest  RequestType = "forward-private-call-settings-request"
	ForwardingSettingsResponse RequestType = "forward-private-call-settings-response"
	AliasBindingRequest        RequestType = "fa-group-binding-req"
)

// The request types of MCData's short data and file distribution.
const (
	OneToOneSDS RequestType = "one-to-one-sds"
	GroupSDS    RequestType = "group-sds"
	OneToOneFD  RequestType = "one-to-one-fd"
	GroupFD     RequestType = "group-fd"
)

var requestTypes = []RequestType{
	CallBackRequest, CallBackCancelRequest, GroupChangeRequest, RemoteGroupCallRequest, RemotePrivateCallRequest,
	TransferRequest, AliasStatusRequest, ForwardRequest, ForwardingSettingsRequest, ForwardingSettingsResponse,
	AliasBindingRequest, OneToOneSDS, GroupSDS, OneToOneFD, GroupFD,
}

// A ResponseType says which [RequestType] a message answers.
type ResponseType string

// The response types.
const (
	CallBackResponse          ResponseType = "private-call-call-back-response"
	CallBackCancelResponse    ResponseType = "private-call-call-back-cancel-response"
	GroupChangeResponse       ResponseType = "group-selection-change-response"
	RemoteGroupCallResponse   ResponseType = "remotely-initiated-group-call-response"
	RemotePrivateCallResponse ResponseType = "remotely-initiated-private-call-response"
	TransferResponse          ResponseType = "transfer-private-call-response"
	ForwardResponse           ResponseType = "forward-private-call-response"
)

var responseTypes = []ResponseType{
	CallBackResponse, CallBackCancelResponse, GroupChangeResponse, RemoteGroupCallResponse,
	RemotePrivateCallResponse, TransferResponse, ForwardResponse,
}

// An Urgency is that of a call-back request.
type Urgency string

// The urgencies.
const (
	UrgencyLow    Urgency = "low"
	UrgencyNormal Urgency = "normal"
	UrgencyHigh   Urgency = "high"
)

var urgencies = []Urgency{UrgencyLow, UrgencyNormal, UrgencyHigh}

// An Outcome says whether a client did what it was asked.
type Outcome string

// The outcomes.
const (
	Success Outcome = "success"
	Fail    Outcome = "fail"
)

var outcomes = []Outcome{Success, Fail}
