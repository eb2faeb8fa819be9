package store

import (
	"database/sql"
	"errors"
)

// Options change how the database is opened.
type Options struct {
	SkipMigrations bool // for a file that is known to be migrated
}

// OpenWith is the application's constructor.
func OpenWith(path string, options Options) (*sql.DB, error) {
	db, err := sql.Open("sqlite", path+"?_pragma=journal_mode(WAL)")
	if err != nil || options.SkipMigrations {
		return db, err
	}
	if err := migrate(db); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}
