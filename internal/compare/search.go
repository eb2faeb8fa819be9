package compare

import (
	"errors"
	"fmt"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// StaleIndex is a full-text index that does not match its content table, though it did or is new.
type StaleIndex struct {
	Name, Content string
	IsNew         bool
}

func (b *Before) staleIndexes(after schema.Schema) (stale []StaleIndex) {
	for _, o := range after {
		content, _ := o.Content()
		if content == "" {
			continue
		}
		old, _ := b.schema.Find(o.Name)
		isNew := old.SQL != o.SQL
		if (isNew || b.matched[sqltext.Fold(o.Name)]) && !MatchesContent(b.conn, o) {
			stale = append(stale, StaleIndex{Name: o.Name, Content: content, IsNew: isNew})
		}
	}
	return stale
}

// MatchesContent is false only if SQLite finds that a full-text table and its content differ.
func MatchesContent(conn *sqlite.Conn, index schema.Object) bool {
	return matchesContent(conn, "main", index)
}

func matchesContent(conn *sqlite.Conn, database string, index schema.Object) bool {
	command := "INSERT INTO %s.%[2]s(%[2]s) VALUES ('integrity-check')"
	if module, _ := index.Module(); module == "fts5" {
		command = "INSERT INTO %s.%[2]s(%[2]s, rank) VALUES ('integrity-check', 1)"
	}
	e, failed := errors.AsType[*sqlite.Error](conn.Exec(fmt.Sprintf(command, database, sqltext.Ident(index.Name))))
	return !failed || e.Code != sqlite3.ErrCorrupt
}
