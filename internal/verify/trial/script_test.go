package trial

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
)

// rowByRow stands for a migration that reads a table and then sends a DELETE for each row.
type rowByRow struct{}

func (rowByRow) Record(conn *sqlite.Conn, s *layout.Script) (*layout.Script, error) {
	if !strings.Contains(s.Text, "SELECT") {
		return s, nil
	}
	ids, err := conn.Query(s.Text)
	sent := s.Text + ";"
	for _, id := range ids {
		sent += fmt.Sprintf("DELETE FROM team WHERE id = %d;", id.Int(0))
	}
	return layout.FromSQL(sent).Up, err
}

func (rowByRow) Choices() map[string][]any { return nil }

func TestStatementsMayDependOnTheRows(t *testing.T) {
	plan, err := migrator.Load(migrator.Options{FS: fstest.MapFS{
		"1.sql": {Data: []byte("CREATE TABLE team(id INTEGER PRIMARY KEY); CREATE TABLE player(team NOT NULL REFERENCES team ON DELETE CASCADE)")},
		"2.sql": {Data: []byte("SELECT id FROM team")},
	}})
	if err != nil {
		t.Fatal(err)
	}
	facts, err := All(t.Context(), plan, Options{Rows: true, Code: rowByRow{}, Tries: func(*layout.Migration) bool { return true }})
	if err != nil {
		t.Fatal(err)
	}
	m := facts.Empty.Migrations[1]
	usual := m.Rows[sample.Usual]
	if len(m.Steps) != 1 || len(usual.Steps) != 5 {
		t.Errorf("%d steps without rows, and %d with", len(m.Steps), len(usual.Steps))
	}
	deleted := map[string]int64{}
	for _, table := range usual.Tables {
		account := usual.Trace.Account(table, usual.Schema)
		for _, w := range account.Writes {
			deleted[w.Table] = w.Rows
		}
	}
	if got := fmt.Sprint(deleted); got != "map[player:4 team:4]" {
		t.Error(got)
	}
}
