package sqlstore

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"time"
)

// patience is how long one statement may take, before the database counts as down.
const patience = 8 * time.Second

// A connection is the one that a store holds. After an error it does nothing more, so that the error need
// be looked at only once.
type connection struct {
	*dialect
	conn     *sql.Conn
	prepared map[string]*sql.Stmt
	err      error
}

func connect(ctx context.Context, db *sql.DB, d *dialect) *connection {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	c := &connection{dialect: d, prepared: map[string]*sql.Stmt{}}
	c.conn, c.err = db.Conn(ctx)
	for _, statement := range d.connect {
		c.exec(statement)
	}
	return c
}

// close undoes any transaction. The connection does not go back to its pool, since it has our settings.
func (c *connection) close() {
	for _, stmt := range c.prepared {
		_ = stmt.Close()
	}
	if c.conn != nil {
		_ = c.conn.Raw(func(any) error { return driver.ErrBadConn })
	}
}

func (c *connection) run(statement string, do func(context.Context, *sql.Stmt) error) {
	if c.err != nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience) // the statement serves many callers
	defer cancel()
	stmt := c.prepared[statement]
	if stmt == nil {
		if stmt, c.err = c.conn.PrepareContext(ctx, c.spell(statement)); c.err != nil { //nolint:sqlclosecheck // close does
			return
		}
		c.prepared[statement] = stmt
	}
	c.err = do(ctx, stmt)
}

func (c *connection) exec(statement string, args ...any) {
	c.run(statement, func(ctx context.Context, stmt *sql.Stmt) error {
		_, err := stmt.ExecContext(ctx, args...)
		return err
	})
}

// query scans each row into the columns, and then calls each, which may be nil.
func (c *connection) query(statement string, args, columns []any, each func()) {
	c.run(statement, func(ctx context.Context, stmt *sql.Stmt) (err error) {
		rows, err := stmt.QueryContext(ctx, args...)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(cmp.Or(err, rows.Err()), rows.Close()) }()
		for err == nil && rows.Next() {
			if err = rows.Scan(columns...); err == nil && each != nil {
				each()
			}
		}
		return err
	})
}
