package sipmsg_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/sipmsg"
)

func TestStatus(t *testing.T) {
	for _, c := range []struct {
		status               sipmsg.Status
		text                 string
		provisional, success bool
	}{
		{0, "0 No Status", false, false},
		{100, "100 Trying", true, false},
		{199, "199 Early Dialog Terminated", true, false},
		{200, "200 OK", false, true},
		{299, "299 Success", false, true},
		{399, "399 Redirection", false, false},
		{401, "401 Unauthorized", false, false},
		{423, "423 Interval Too Brief", false, false},
		{489, "489 Bad Event", false, false},
		{603, "603 Decline", false, false},
		{403, "403 Forbidden", false, false},
		{699, "699 Global Failure", false, false},
		{700, "700 No Status", false, false},
	} {
		assert.Equal(t, c.text, c.status.String())
		assert.Equal(t, c.provisional, c.status.IsProvisional(), c.text)
		assert.Equal(t, c.success, c.status.IsSuccess(), c.text)
	}
}
