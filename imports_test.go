package mcx_test

import (
	"go/build"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The table of docs/architecture.md.
func TestImportsPointDown(t *testing.T) {
	layers := []string{
		"cmd/mcx", "mcxtest", "memhost", "host/sqlstore", "host/storetest", "host", "directory", "decide", "controlling", "mcdata", "positioning", "registration", "gateway", "procedure",
		"media", "floor", "refer", "mcpttinfo", "resourcelists", "datamsg", "location", "profile",
		"group", "pidf", "serviceconfig", "answermode", "warning", "xmlsec", "sdp", "sipmsg", "identity", "optional", "",
	}
	for i, layer := range layers {
		pkg, err := build.ImportDir("./"+layer, 0)
		require.NoError(t, err)
		for _, path := range pkg.Imports {
			name, ours := strings.CutPrefix(path, "github.com/mcx/mcx")
			name = strings.TrimPrefix(name, "/")
			if ours && !strings.Contains(name, "internal/") {
				assert.Greater(t, slices.Index(layers, name), i, "%s imports %s", layer, path)
			}
		}
	}
}
