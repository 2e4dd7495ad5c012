package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAShedCallIsAlwaysToldWhenToRetry(t *testing.T) {
	for file, want := range map[string]time.Duration{"system.json": 5 * time.Second, "directory.json": 30 * time.Second} {
		dir, err := loadDirectory("../demo/" + file)
		require.NoError(t, err)
		assert.Equal(t, want, dir.Policy().RetryAfter, file)
		assert.NotNil(t, dir.User("sip:engine7@mc.example").Profile)
	}
}
