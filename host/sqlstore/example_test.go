package sqlstore_test

import (
	"context"
	"database/sql"
	"log"

	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/host/sqlstore"
)

// The program must also import a driver, here modernc.org/sqlite. The library's module has none, so this example is not run.
func ExampleOpen() {
	db, err := sql.Open("sqlite", "mcx.db")
	if err != nil {
		log.Fatal(err)
	}
	store, err := sqlstore.Open(context.Background(), db, sqlstore.SQLite)
	if err != nil {
		log.Fatal(err)
	}
	_ = host.New(host.Config{Store: store, Workers: 100})
}
