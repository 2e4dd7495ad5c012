package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAuditOfTheDemo(t *testing.T) {
	for _, file := range []string{"system.json", "directory.json"} {
		assert.Equal(t, result{status: succeeded}, mcxWith("", "audit", "-directory", demo+file), file)
	}
}
