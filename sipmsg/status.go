package sipmsg

import "strconv"

// A Status is a response's status code. The zero Status is no response.
type Status int

// The statuses that the procedures give or tell apart.
const (
	StatusTrying                  Status = 100
	StatusRinging                 Status = 180
	StatusSessionProgress         Status = 183
	StatusOK                      Status = 200
	StatusMovedTemporarily        Status = 302
	StatusBadRequest              Status = 400
	StatusForbidden               Status = 403
	StatusNotFound                Status = 404
	StatusRequestTimeout          Status = 408
	StatusRequestEntityTooLarge   Status = 413
	StatusUnknownResourcePriority Status = 417
	StatusTemporarilyUnavailable  Status = 480
	StatusCallDoesNotExist        Status = 481
	StatusBusyHere                Status = 486
	StatusRequestTerminated       Status = 487
	StatusNotAcceptableHere       Status = 488
	StatusServerInternalError     Status = 500
	StatusNotImplemented          Status = 501
	StatusBadGateway              Status = 502
	StatusServiceUnavailable      Status = 503
)

var reasons = map[Status]string{
	StatusTrying:                  "Trying",
	StatusRinging:                 "Ringing",
	StatusSessionProgress:         "Session Progress",
	StatusOK:                      "OK",
	StatusMovedTemporarily:        "Moved Temporarily",
	StatusBadRequest:              "Bad Request",
	StatusForbidden:               "Forbidden",
	StatusNotFound:                "Not Found",
	StatusRequestTimeout:          "Request Timeout",
	StatusRequestEntityTooLarge:   "Request Entity Too Large",
	StatusUnknownResourcePriority: "Unknown Resource-Priority",
	StatusTemporarilyUnavailable:  "Temporarily Unavailable",
	StatusCallDoesNotExist:        "Call/Transaction Does Not Exist",
	StatusBusyHere:                "Busy Here",
	StatusRequestTerminated:       "Request Terminated",
	StatusNotAcceptableHere:       "Not Acceptable Here",
	StatusServerInternalError:     "Server Internal Error",
	StatusNotImplemented:          "Not Implemented",
	StatusBadGateway:              "Bad Gateway",
	StatusServiceUnavailable:      "Service Unavailable",
}

// Reason returns the usual phrase of a status that has a constant here, and the
// name of its class for any other.
func (s Status) Reason() string {
	if reason, ok := reasons[s]; ok {
		return reason
	}
	if !s.valid() {
		return "No Status"
	}
	return [...]string{"Provisional", "Success", "Redirection", "Client Error", "Server Error", "Global Failure"}[s/100-1]
}

// String returns the code and its phrase, such as "403 Forbidden".
func (s Status) String() string { return strconv.Itoa(int(s)) + " " + s.Reason() }

// IsProvisional reports whether the status is 1xx.
func (s Status) IsProvisional() bool { return s/100 == 1 }

// IsSuccess reports whether the status is 2xx.
func (s Status) IsSuccess() bool { return s/100 == 2 }

func (s Status) valid() bool { return 100 <= s && s <= 699 }
