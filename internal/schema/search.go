package schema

import (
	"errors"
	"fmt"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// MatchesContent is false only if SQLite finds that a full-text table and its content differ.
func (o Object) MatchesContent(conn *sqlite.Conn) bool {
	command := "INSERT INTO main.%[1]s(%[1]s) VALUES ('integrity-check')"
	if module, _ := o.Module(); module == "fts5" {
		command = "INSERT INTO main.%[1]s(%[1]s, rank) VALUES ('integrity-check', 1)"
	}
	e, failed := errors.AsType[*sqlite.Error](conn.Exec(fmt.Sprintf(command, sqltext.Ident(o.Name))))
	return !failed || e.Code != sqlite3.ErrCorrupt
}
