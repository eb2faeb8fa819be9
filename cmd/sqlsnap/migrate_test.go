package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// migrateMain is `migrate DB`, an application whose migrations are code. It runs the
// files in steps/ that its table ledger has not counted, and then always.sql if there is one.
func migrateMain() {
	if err := migrate(os.ExpandEnv(os.Args[1])); err != nil {
		fmt.Fprintln(os.Stderr, "cannot start:", err)
		os.Exit(1)
	}
}

func migrate(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	conn, err := sqlite.Open(sqlite.URI(path), nil)
	if err != nil {
		return err
	}
	defer conn.Close()
	if err := conn.Exec("PRAGMA foreign_keys = ON; CREATE TABLE IF NOT EXISTS ledger(step)"); err != nil {
		return err
	}
	done, err := sqlite.Int(conn, "SELECT count(*) FROM ledger")
	if err != nil {
		return err
	}
	steps, _ := filepath.Glob("steps/*.sql")
	for _, file := range steps[min(int(done), len(steps)):] {
		text, err := os.ReadFile(file)
		if err != nil {
			return err
		}
		if err := conn.Exec(string(text) + "; INSERT INTO ledger VALUES (1)"); err != nil {
			return err
		}
	}
	always, _ := os.ReadFile("always.sql")
	return conn.Exec(string(always))
}
