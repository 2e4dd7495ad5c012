// Package database opens a store with its driver: SQLite for a file, and pgx for a postgres:// URL.
package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite" // the driver

	"github.com/mcx/mcx/host/sqlstore"
)

// A Store is one with its database.
type Store struct {
	*sqlstore.Store
	db *sql.DB
}

// Close closes both.
func (s *Store) Close() error { return errors.Join(s.Store.Close(), s.db.Close()) }

// Open opens a file, which it makes if need be, or a URL. No error holds the URL's password.
func Open(ctx context.Context, name string) (*Store, error) {
	db, dialect, err := Connect(name)
	if err != nil {
		return nil, err
	}
	store, err := sqlstore.Open(ctx, db, dialect)
	if err != nil {
		if dialect == sqlstore.SQLite {
			err = fmt.Errorf("%s: %w", name, err)
		}
		return nil, errors.Join(err, db.Close())
	}
	return &Store{store, db}, nil
}

// Connect returns the database of such a name.
func Connect(name string) (*sql.DB, sqlstore.Dialect, error) {
	scheme, _, isURL := strings.Cut(name, ":/")
	if !isURL && !strings.Contains(name, "password=") || filepath.IsAbs(name) {
		db, err := openFile(name)
		return db, sqlstore.SQLite, err
	}
	config, err := pgx.ParseConfig(name)
	if err != nil || scheme != "postgres" && scheme != "postgresql" { // the error would quote a broken URL
		return nil, 0, errors.New("the store is neither a file nor a valid URL such as postgres://user@host/database")
	}
	return stdlib.OpenDB(*config), sqlstore.PostgreSQL, nil
}

// openFile keeps a new file from other users, since it will hold identities and positions. SQLite gives its journal the same mode.
func openFile(path string) (*sql.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600) //nolint:gosec // the operator names it
	if err == nil {
		err = file.Close()
	}
	if err != nil && !errors.Is(err, os.ErrExist) {
		return nil, err
	}
	return sql.Open("sqlite", (&url.URL{Scheme: "file", Path: filepath.ToSlash(path)}).String())
}
