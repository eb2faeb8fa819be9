package main

import (
	"database/sql"
	"errors"
	"log"
	"os"

	_ "github.com/mattn/go-sqlite3"
	"github.com/pressly/goose/v3"

	_ "github.com/sqlsnap/sqlsnap/interop/testdata/gomigrations/migrations"
)

func main() {
	db, err := sql.Open("sqlite3", os.Getenv("SQLSNAP_DB"))
	if err != nil {
		log.Fatal(err)
	}
	if err := goose.SetDialect("sqlite3"); err != nil {
		log.Fatal(err)
	}
	if err := errors.Join(goose.Up(db, "migrations"), db.Close()); err != nil {
		log.Fatal(err)
	}
}
