package main

import (
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/mcxtest"
)

func TestAShedCallIsAlwaysToldWhenToRetry(t *testing.T) {
	for file, want := range map[string]time.Duration{"system.json": 5 * time.Second, "directory.json": 30 * time.Second} {
		dir, err := options{directory: "../demo/" + file}.loadDirectory()
		require.NoError(t, err)
		assert.Equal(t, want, dir.Policy().RetryAfter, file)
		assert.NotNil(t, dir.User("sip:engine7@mc.example").Profile)
	}
}

func TestAnUnsafeDirectoryStopsTheServer(t *testing.T) {
	id, key := mcxtest.KeyText("peers")
	forgotten := fmt.Sprintf(`{"psi": %q, "peer_protection": {"key_id": %q, "key": %q}, "users": [{"id": "sip:bob@mc.example"}]}`, psi, id, key)
	for complaint, o := range map[string]options{
		"access_token of sip:": {directory: demo + "/system.json", tokenKey: "unread.pem"},
		"sip:bob@mc.example":   {directory: writeFile(t, forgotten)},
	} {
		assert.ErrorContains(t, run(t.Context(), o, io.Discard, io.Discard), complaint)
	}
}

func TestCores(t *testing.T) {
	var o options
	require.NoError(t, o.addCores("127.0.0.1, ::ffff:127.0.0.2,::1"))
	assert.Equal(t, "[127.0.0.1 127.0.0.2 ::1]", fmt.Sprint(o.cores))
	assert.Error(t, o.addCores("127.0.0.1:5060"))
}
