package floor

// A Field names one field of a [Message], for [Message.Has] and [Message.Include].
type Field uint8

// The fields of floor control. Each has the value of its ID (8.2.3).
const (
	FieldPriority Field = iota
	FieldDuration
	FieldCause
	FieldQueueInfo
	FieldGrantedParty
	FieldMayRequest
	FieldUserID
	FieldQueueSize
	FieldSequence
	FieldQueuedUserID
	FieldSource
	FieldTrack
	FieldAcknowledged
	FieldIndicator
	FieldAudioSSRC
	FieldGrantedUsers
	FieldSSRCs
	FieldFunctionalAlias
	FieldFunctionalAliases
	FieldLocation
	FieldLocations
	FieldQueuePurpose
	FieldQueuedUsers
	FieldQueueResult
	FieldResumeMedia
	FieldRevokeUserID
)

// The fields of a pre-established session, in the order of their IDs (8.3.3).
const (
	FieldStreams Field = 32 + iota
	FieldSession
	FieldWarning
	FieldGroup
	FieldAnswerState
	FieldInvitingUser
	FieldReasonCode
	FieldReasonCause
	FieldInvitedUser
	FieldKeyMessage
)

const (
	firstLongID  = 192 // from here on a field's length takes two bytes
	keyMessageID = 192

	// V13.0 gave the fields 0 to 13 these IDs, with a gap that no field took.
	firstV13, gapV13, lastV13 = 102, 107, 116
)

// fieldOf returns the field that an ID means in a message of type t.
func fieldOf(t Type, id uint8) (f Field, known bool) {
	switch {
	case t.IsSession() && id == keyMessageID:
		return FieldKeyMessage, true
	case t.IsSession():
		return FieldStreams + Field(id), Field(id) <= FieldInvitedUser-FieldStreams
	case Field(id) <= FieldRevokeUserID:
		return Field(id), true
	case id >= firstV13 && id < gapV13:
		return Field(id - firstV13), true
	case id > gapV13 && id <= lastV13:
		return Field(id - firstV13 - 1), true
	}
	return 0, false
}

func (f Field) id() uint8 {
	if f == FieldKeyMessage {
		return keyMessageID
	}
	return uint8(f % FieldStreams)
}

type fieldSet uint64

const (
	floorFields   fieldSet = 1<<(FieldRevokeUserID+1) - 1
	modernFields           = floorFields &^ (1<<(FieldAudioSSRC+1) - 1)
	sessionFields fieldSet = 1<<(FieldKeyMessage+1) - 1<<FieldStreams
)

func (s fieldSet) has(f Field) bool { return s&(1<<f) != 0 }

func (f Field) when(present bool) fieldSet {
	if present {
		return 1 << f
	}
	return 0
}
