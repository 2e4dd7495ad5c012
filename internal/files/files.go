// Package files reads what may be far too large to hold.
package files

import (
	"io"
	"os"
)

// ReadPast returns the start of a file: all of it if it is within the limit, and
// else one byte more than the limit, so that its parser refuses it by name.
func ReadPast(path string, limit int) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close() //nolint:errcheck // it was only read
	return io.ReadAll(io.LimitReader(f, int64(limit)+1))
}
