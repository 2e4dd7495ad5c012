package floor

// A Cause says why the floor was denied or revoked. A number means one thing in
// a Floor Deny and another in a Floor Revoke.
type Cause uint16

// The causes of a Floor Deny (8.2.6.2).
const (
	DenyAnotherHasPermission Cause = 1
	DenyInternalError        Cause = 2
	DenyOnlyParticipant      Cause = 3
	DenyRetryAfter           Cause = 4
	DenyReceiveOnly          Cause = 5
	DenyNoResources          Cause = 6
	DenyQueueFull            Cause = 7
	DenyOther                Cause = 255
)

// The causes of a Floor Revoke (8.2.10.2).
const (
	RevokeOnlyClient      Cause = 1
	RevokeTooLong         Cause = 2
	RevokeNoPermission    Cause = 3
	RevokePreempted       Cause = 4
	RevokeNoResources     Cause = 6
	RevokeByAnotherClient Cause = 7
	RevokeOther           Cause = 255
)

var causeTexts = map[Type]map[Cause]string{
	Deny: {
		DenyAnotherHasPermission: "another client has the floor",
		DenyInternalError:        "the server has an internal error",
		DenyOnlyParticipant:      "nobody else is in the call",
		DenyRetryAfter:           "it is too soon to ask again",
		DenyReceiveOnly:          "the user may only listen",
		DenyNoResources:          "the server has no resources",
		DenyQueueFull:            "the queue is full",
		DenyOther:                "another reason",
	},
	Revoke: {
		RevokeOnlyClient:      "nobody else is in the call",
		RevokeTooLong:         "the user has talked for too long",
		RevokeNoPermission:    "the user has no permission to talk",
		RevokePreempted:       "another request has pre-empted the user",
		RevokeNoResources:     "the server has no resources",
		RevokeByAnotherClient: "another client has revoked the floor",
		RevokeOther:           "another reason",
	},
}

// A QueueInfo is the place of a request in the queue.
type QueueInfo struct {
	Position uint8 // 1 is the head; see also NotQueued and PositionUntold
	Priority uint8
}

// The positions that are no place in the queue.
const (
	NotQueued      = 254
	PositionUntold = 255
)

// A Source says who sent a Floor Ack.
type Source uint16

// The senders of a Floor Ack.
const (
	SourceClient Source = iota
	SourceParticipating
	SourceControlling
	SourceNonControlling
)

// A Track is the Track Info field, with which a non-controlling function finds
// the participant that a message is for.
type Track struct {
	Queueing        bool
	ParticipantType string
	References      []uint32
}

// An Indicator is a set of bits that describe the call (8.2.3.15).
type Indicator uint16

// The bits of an Indicator.
const (
	IndicatorNormal Indicator = 0x8000 >> iota
	IndicatorBroadcast
	IndicatorSystem
	IndicatorEmergency
	IndicatorImminentPeril
	IndicatorQueueing
	IndicatorDualFloor
	IndicatorTemporaryGroup
	IndicatorMultiTalker
)

// A QueuePurpose says what a Queued Floor Requests message is for.
type QueuePurpose uint16

// The purposes of a Queued Floor Requests message.
const (
	CancelRequest QueuePurpose = iota
	CancelResult
	CancelNotification
)

// A QueueResult says how the cancelling of queued requests ended.
type QueueResult uint16

// The results of cancelling queued requests.
const (
	CancelDone          QueueResult = 0
	CancelNotAllowed    QueueResult = 1
	CancelQueueEmpty    QueueResult = 2
	CancelNoneQueued    QueueResult = 3
	CancelSomeNotQueued QueueResult = 5
)

// Streams has the numbers of the SDP media lines that a call uses.
type Streams struct {
	Audio   uint8
	Control uint8 // 0 in a call without floor control
}

// A SessionType is the kind of call that a Connect starts.
type SessionType uint8

// The kinds of call.
const (
	SessionNone        SessionType = 0
	SessionPrivate     SessionType = 1
	SessionPrearranged SessionType = 3
	SessionChat        SessionType = 4
)

// An AnswerState says whether the called user has really answered.
type AnswerState uint16

// The answer states. Unconfirmed is zero, so it is sent only after
// [Message.Include] has named [FieldAnswerState].
const (
	Unconfirmed AnswerState = iota
	Confirmed
)

// A ReasonCode is a client's answer to a Connect or a Disconnect.
type ReasonCode uint16

// The answers of a client.
const (
	Accepted ReasonCode = iota
	Busy
	NotAccepted
	AuthenticationFailed // of the MIKEY message
	IntegrityFailed
	DecryptionFailed
)

// A ReasonCause says why a Disconnect ends a call.
type ReasonCause uint16

// The causes of a Disconnect. EndBusy is zero, so it is sent only after
// [Message.Include] has named [FieldReasonCause].
const (
	EndBusy ReasonCause = iota
	EndAuthenticationFailed
	EndIntegrityFailed
	EndDecryptionFailed
	EndInactivity
	EndTooFewParticipants
	EndTooFewAffiliated
	EndGroupCallTimer
	EndPrivateCallTimer
	EndBearerFailed
	EndBearerFailedCallGoesOn
)
