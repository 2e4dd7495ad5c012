package sipmsg

import "strconv"

// A Status is a response's status code. The zero Status is no response.
type Status int

// The statuses of RFC 3261 21 and of its extensions.
const (
	StatusTrying                              Status = 100
	StatusRinging                             Status = 180
	StatusCallIsBeingForwarded                Status = 181
	StatusQueued                              Status = 182
	StatusSessionProgress                     Status = 183
	StatusEarlyDialogTerminated               Status = 199
	StatusOK                                  Status = 200
	StatusAccepted                            Status = 202
	StatusNoNotification                      Status = 204
	StatusMultipleChoices                     Status = 300
	StatusMovedPermanently                    Status = 301
	StatusMovedTemporarily                    Status = 302
	StatusUseProxy                            Status = 305
	StatusAlternativeService                  Status = 380
	StatusBadRequest                          Status = 400
	StatusUnauthorized                        Status = 401
	StatusPaymentRequired                     Status = 402
	StatusForbidden                           Status = 403
	StatusNotFound                            Status = 404
	StatusMethodNotAllowed                    Status = 405
	StatusNotAcceptable                       Status = 406
	StatusProxyAuthenticationRequired         Status = 407
	StatusRequestTimeout                      Status = 408
	StatusGone                                Status = 410
	StatusConditionalRequestFailed            Status = 412
	StatusRequestEntityTooLarge               Status = 413
	StatusRequestURITooLong                   Status = 414
	StatusUnsupportedMediaType                Status = 415
	StatusUnsupportedURIScheme                Status = 416
	StatusUnknownResourcePriority             Status = 417
	StatusBadExtension                        Status = 420
	StatusExtensionRequired                   Status = 421
	StatusSessionIntervalTooSmall             Status = 422
	StatusIntervalTooBrief                    Status = 423
	StatusBadLocationInformation              Status = 424
	StatusBadAlertMessage                     Status = 425
	StatusUseIdentityHeader                   Status = 428
	StatusProvideReferrerIdentity             Status = 429
	StatusFlowFailed                          Status = 430
	StatusAnonymityDisallowed                 Status = 433
	StatusBadIdentityInfo                     Status = 436
	StatusUnsupportedCredential               Status = 437
	StatusInvalidIdentityHeader               Status = 438
	StatusFirstHopLacksOutboundSupport        Status = 439
	StatusMaxBreadthExceeded                  Status = 440
	StatusBadInfoPackage                      Status = 469
	StatusConsentNeeded                       Status = 470
	StatusTemporarilyUnavailable              Status = 480
	StatusCallDoesNotExist                    Status = 481
	StatusLoopDetected                        Status = 482
	StatusTooManyHops                         Status = 483
	StatusAddressIncomplete                   Status = 484
	StatusAmbiguous                           Status = 485
	StatusBusyHere                            Status = 486
	StatusRequestTerminated                   Status = 487
	StatusNotAcceptableHere                   Status = 488
	StatusBadEvent                            Status = 489
	StatusRequestPending                      Status = 491
	StatusUndecipherable                      Status = 493
	StatusSecurityAgreementRequired           Status = 494
	StatusServerInternalError                 Status = 500
	StatusNotImplemented                      Status = 501
	StatusBadGateway                          Status = 502
	StatusServiceUnavailable                  Status = 503
	StatusServerTimeout                       Status = 504
	StatusVersionNotSupported                 Status = 505
	StatusMessageTooLarge                     Status = 513
	StatusPushNotificationServiceNotSupported Status = 555
	StatusPreconditionFailure                 Status = 580
	StatusBusyEverywhere                      Status = 600
	StatusDecline                             Status = 603
	StatusDoesNotExistAnywhere                Status = 604
	StatusNotAcceptableAnywhere               Status = 606
	StatusUnwanted                            Status = 607
	StatusRejected                            Status = 608
)

var reasons = map[Status]string{
	StatusTrying:                              "Trying",
	StatusRinging:                             "Ringing",
	StatusCallIsBeingForwarded:                "Call Is Being Forwarded",
	StatusQueued:                              "Queued",
	StatusSessionProgress:                     "Session Progress",
	StatusEarlyDialogTerminated:               "Early Dialog Terminated",
	StatusOK:                                  "OK",
	StatusAccepted:                            "Accepted",
	StatusNoNotification:                      "No Notification",
	StatusMultipleChoices:                     "Multiple Choices",
	StatusMovedPermanently:                    "Moved Permanently",
	StatusMovedTemporarily:                    "Moved Temporarily",
	StatusUseProxy:                            "Use Proxy",
	StatusAlternativeService:                  "Alternative Service",
	StatusBadRequest:                          "Bad Request",
	StatusUnauthorized:                        "Unauthorized",
	StatusPaymentRequired:                     "Payment Required",
	StatusForbidden:                           "Forbidden",
	StatusNotFound:                            "Not Found",
	StatusMethodNotAllowed:                    "Method Not Allowed",
	StatusNotAcceptable:                       "Not Acceptable",
	StatusProxyAuthenticationRequired:         "Proxy Authentication Required",
	StatusRequestTimeout:                      "Request Timeout",
	StatusGone:                                "Gone",
	StatusConditionalRequestFailed:            "Conditional Request Failed",
	StatusRequestEntityTooLarge:               "Request Entity Too Large",
	StatusRequestURITooLong:                   "Request-URI Too Long",
	StatusUnsupportedMediaType:                "Unsupported Media Type",
	StatusUnsupportedURIScheme:                "Unsupported URI Scheme",
	StatusUnknownResourcePriority:             "Unknown Resource-Priority",
	StatusBadExtension:                        "Bad Extension",
	StatusExtensionRequired:                   "Extension Required",
	StatusSessionIntervalTooSmall:             "Session Interval Too Small",
	StatusIntervalTooBrief:                    "Interval Too Brief",
	StatusBadLocationInformation:              "Bad Location Information",
	StatusBadAlertMessage:                     "Bad Alert Message",
	StatusUseIdentityHeader:                   "Use Identity Header",
	StatusProvideReferrerIdentity:             "Provide Referrer Identity",
	StatusFlowFailed:                          "Flow Failed",
	StatusAnonymityDisallowed:                 "Anonymity Disallowed",
	StatusBadIdentityInfo:                     "Bad Identity Info",
	StatusUnsupportedCredential:               "Unsupported Credential",
	StatusInvalidIdentityHeader:               "Invalid Identity Header",
	StatusFirstHopLacksOutboundSupport:        "First Hop Lacks Outbound Support",
	StatusMaxBreadthExceeded:                  "Max-Breadth Exceeded",
	StatusBadInfoPackage:                      "Bad Info Package",
	StatusConsentNeeded:                       "Consent Needed",
	StatusTemporarilyUnavailable:              "Temporarily Unavailable",
	StatusCallDoesNotExist:                    "Call/Transaction Does Not Exist",
	StatusLoopDetected:                        "Loop Detected",
	StatusTooManyHops:                         "Too Many Hops",
	StatusAddressIncomplete:                   "Address Incomplete",
	StatusAmbiguous:                           "Ambiguous",
	StatusBusyHere:                            "Busy Here",
	StatusRequestTerminated:                   "Request Terminated",
	StatusNotAcceptableHere:                   "Not Acceptable Here",
	StatusBadEvent:                            "Bad Event",
	StatusRequestPending:                      "Request Pending",
	StatusUndecipherable:                      "Undecipherable",
	StatusSecurityAgreementRequired:           "Security Agreement Required",
	StatusServerInternalError:                 "Server Internal Error",
	StatusNotImplemented:                      "Not Implemented",
	StatusBadGateway:                          "Bad Gateway",
	StatusServiceUnavailable:                  "Service Unavailable",
	StatusServerTimeout:                       "Server Time-out",
	StatusVersionNotSupported:                 "Version Not Supported",
	StatusMessageTooLarge:                     "Message Too Large",
	StatusPushNotificationServiceNotSupported: "Push Notification Service Not Supported",
	StatusPreconditionFailure:                 "Precondition Failure",
	StatusBusyEverywhere:                      "Busy Everywhere",
	StatusDecline:                             "Decline",
	StatusDoesNotExistAnywhere:                "Does Not Exist Anywhere",
	StatusNotAcceptableAnywhere:               "Not Acceptable",
	StatusUnwanted:                            "Unwanted",
	StatusRejected:                            "Rejected",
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
