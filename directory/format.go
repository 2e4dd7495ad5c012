package directory

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"

	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/serviceconfig"
)

// The directory file, which docs/directory.md describes. Users store it, so a key
// may be added but never removed or given another meaning.
type (
	fileRoot struct {
		Host           string             `json:"host"`
		PSI            string             `json:"psi"`
		Overloaded     bool               `json:"overloaded"`
		RetryAfter     uint32             `json:"retry_after"`
		Controlling    map[string]string  `json:"controlling"`
		Users          []fileUser         `json:"users"`
		PeerProtection *fileHop[filePeer] `json:"peer_protection"`
		Gateway        fileGateway        `json:"gateway"`

		ControllingPSI          string         `json:"controlling_psi"`
		Groups                  []fileGroup    `json:"groups"`
		Service                 string         `json:"service"`
		Priorities              filePriorities `json:"priorities"`
		EmergencyTimeLimit      uint32         `json:"emergency_time_limit"`
		MaxImmediateForwardings *uint32        `json:"max_immediate_forwardings"`

		MaxAuthorizations *uint32     `json:"max_authorizations"`
		SessionPSI        string      `json:"session_psi"`
		ResourceSharing   string      `json:"resource_sharing"`
		Aliases           []fileAlias `json:"aliases"`

		DataService string              `json:"data_service"`
		Files       map[string]fileFile `json:"files"`
		QueueFiles  bool                `json:"queue_files"`
		Sent        []fileRecord        `json:"sent"`
	}

	fileGroup struct {
		ID            string                     `json:"id"`
		Document      string                     `json:"document"`
		Unavailable   uint16                     `json:"unavailable"`
		Affiliated    map[string][]pidf.ClientID `json:"affiliated"`
		Call          *fileCall                  `json:"call"`
		Emergency     []string                   `json:"emergency"`
		ImminentPeril []string                   `json:"imminent_peril"`
		Alerts        []string                   `json:"alerts"`
		Talking       []string                   `json:"talking"`
	}

	fileCall struct {
		Session      string   `json:"session"`
		Participants []string `json:"participants"`
		Pending      []string `json:"pending"`
	}

	filePriorities struct {
		Emergency     serviceconfig.Priority `json:"emergency"`
		ImminentPeril serviceconfig.Priority `json:"imminent_peril"`
		Normal        serviceconfig.Priority `json:"normal"`
	}

	fileAlias struct {
		ID             string   `json:"id"`
		Users          []string `json:"users"`
		MaxActivations *uint32  `json:"max_activations"`
		AllowTakeover  bool     `json:"allow_takeover"`
		Holders        []string `json:"holders"`
		KeepsIn        []string `json:"keeps_in"`
	}

	fileFile struct {
		Size    *uint64 `json:"size"`
		Missing bool    `json:"missing"`
	}

	fileRecord struct {
		Service      string   `json:"service"`
		Conversation string   `json:"conversation"`
		Message      string   `json:"message"`
		Sender       string   `json:"sender"`
		Group        string   `json:"group"`
		Recipients   []string `json:"recipients"`
		Rejected     []string `json:"rejected"`
	}

	fileUser struct {
		ID                   string            `json:"id"`
		PublicID             string            `json:"public_id"`
		Expires              string            `json:"expires"`
		Profile              string            `json:"profile"`
		AnswerMode           string            `json:"answer_mode"`
		Affiliations         []string          `json:"affiliations"`
		GroupCalls           uint16            `json:"group_calls"`
		ActiveAliases        []string          `json:"active_aliases"`
		Barred               []string          `json:"barred"`
		Session              *fileSession      `json:"session"`
		LastLocation         string            `json:"last_location"`
		MayConfigureLocation bool              `json:"may_configure_location"`
		SharesLocationWith   []string          `json:"shares_location_with"`
		ConfigurableBy       []string          `json:"configurable_by"`
		ServedBy             string            `json:"served_by"`
		Protection           *fileHop[fileKey] `json:"protection"`

		ClientID          pidf.ClientID     `json:"client_id"`
		DataProfile       string            `json:"data_profile"`
		AccessToken       string            `json:"access_token"`
		TokenAge          uint32            `json:"token_age"`
		Calls             []string          `json:"calls"`
		OtherClients      []fileClient      `json:"other_clients"`
		Tags              map[string]string `json:"tags"`
		RegistrationToken string            `json:"registration_token"`
		Pending           []filePending     `json:"pending"`
		Subscriptions     []string          `json:"subscriptions"`

		PrivateCalls       []string              `json:"private_calls"`
		Ringing            []string              `json:"ringing"`
		Permits            []filePermit          `json:"permits"`
		MayRequestLocation bool                  `json:"may_request_location"`
		LastLocationAge    *uint32               `json:"last_location_age"`
		LocationRequests   []fileLocationRequest `json:"location_requests"`
	}

	fileClient struct {
		ClientID     pidf.ClientID `json:"client_id"`
		PublicID     string        `json:"public_id"`
		Affiliations []string      `json:"affiliations"`
		AnswerMode   string        `json:"answer_mode"`
	}

	filePending struct {
		ID     string `json:"id"`
		Status string `json:"status"`
		PID    string `json:"p_id"`
	}

	filePermit struct {
		Service string `json:"service"`
		Target  string `json:"target"`
		Expires string `json:"expires"`
	}

	fileLocationRequest struct {
		Requester string `json:"requester"`
		RequestID string `json:"request_id"`
		SentID    string `json:"sent_id"`
	}

	fileSession struct {
		SDP              string `json:"sdp"`
		ResourcePriority string `json:"resource_priority"`
	}

	fileKey struct {
		Key    string `json:"key"`
		KeyID  string `json:"key_id"`
		Signed *bool  `json:"signed"` // true if absent
	}
	filePeer struct {
		fileKey
		Identity string `json:"identity"`
	}

	fileGateway struct {
		URI      string            `json:"uri"`
		Inbound  string            `json:"inbound"`
		Partners map[string]string `json:"partners"`
	}
)

// A fileHop is a key, or the word "none".
type fileHop[K any] struct{ key *K }

func (h *fileHop[K]) UnmarshalJSON(data []byte) error {
	if bytes.EqualFold(data, []byte(`"none"`)) || json.Unmarshal(data, &h.key) == nil {
		return nil
	}
	return errors.New(`a protection is "none", or an object in which key and key_id are strings, and signed is true or false`)
}

func (*fileHop[K]) object() reflect.Type { return reflect.TypeFor[K]() }
