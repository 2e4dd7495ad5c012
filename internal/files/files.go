// Package files reads what may be far too large to hold, and writes what others must not read.
package files

import (
	"errors"
	"io"
	"os"
	"path/filepath"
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

// WritePrivate writes a file that only its owner can read. It replaces an old one, which others
// may be able to read or may hold open. A device or a pipe is written to as it is.
func WritePrivate(path string, data []byte) error {
	if old, err := os.Stat(path); err == nil && !old.Mode().IsRegular() {
		return os.WriteFile(path, data, 0o600)
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	f, err := os.CreateTemp(filepath.Dir(path), ".mcx-") // with mode 0600
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err = errors.Join(err, f.Close()); err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	return nil
}
