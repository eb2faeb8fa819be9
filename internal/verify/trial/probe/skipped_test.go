package probe

import (
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

func TestSkips(t *testing.T) {
	conn, err := sqlite.Open(sqlite.Memory, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if err := conn.Exec("CREATE TABLE p(id INTEGER PRIMARY KEY); CREATE TABLE a(x TEXT, p REFERENCES p); CREATE INDEX i ON a(x); CREATE VIEW v AS SELECT 1"); err != nil {
		t.Fatal(err)
	}
	for sql, want := range map[string]bool{
		`CREATE INDEX IF NOT EXISTS "I" ON [a] (x ASC);`:                       false,
		"CREATE UNIQUE INDEX IF NOT EXISTS i ON a(x)":                          true,
		"CREATE VIEW IF NOT EXISTS v AS SELECT 2":                              true,
		"CREATE TABLE IF NOT EXISTS a(p REFERENCES p, x VARCHAR(9))":           false,
		"CREATE TABLE IF NOT EXISTS a(x TEXT NOT NULL)":                        true,
		"CREATE TRIGGER IF NOT EXISTS i AFTER INSERT ON a BEGIN SELECT 1; END": false,
	} {
		if got := Skips(conn, step.Of(layout.Statement{SQL: sql})); (got != nil) != want {
			t.Errorf("%s: %+v", sql, got)
		}
	}
}
