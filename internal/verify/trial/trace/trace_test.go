package trace

import (
	"fmt"
	"slices"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

const rows = `PRAGMA foreign_keys = ON;
CREATE TABLE team(id INTEGER PRIMARY KEY, name TEXT UNIQUE, edited);
CREATE TABLE player(team REFERENCES team ON DELETE CASCADE, n, PRIMARY KEY (team, n)) WITHOUT ROWID;
CREATE TABLE fan(team REFERENCES team ON DELETE SET NULL);
CREATE TRIGGER touch AFTER UPDATE OF name ON team BEGIN UPDATE team SET edited = 9 WHERE id = new.id; END;
INSERT INTO team VALUES (1, 'a', 1), (2, 'b', 2);
INSERT INTO player VALUES (1, 1), (1, 2), (2, 1);
INSERT INTO fan VALUES (1);`

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// explained runs a script, past its failures, and describes each difference with the write behind it.
func explained(t *testing.T, script string) (lines []string) {
	t.Helper()
	conn, err := sqlite.Open(sqlite.Memory, nil)
	must(t, err)
	defer conn.Close()
	must(t, conn.Exec(rows))
	was, err := schema.Read(conn)
	must(t, err)
	before, err := compare.Keep(conn, was, func(string) bool { return true })
	must(t, err)
	trace := New(was)
	for _, s := range step.All(layout.FromSQL(script).Up) {
		if err := trace.Around(conn, s, func() error { return conn.Exec(s.SQL) }); err != nil {
			lines = append(lines, "failed")
		}
	}
	now, err := schema.Read(conn)
	must(t, err)
	result, err := before.Compare(now, step.Renames(was, trace.Steps))
	must(t, err)
	for _, table := range result.Tables {
		lines = append(lines, describe(table, trace.Account(table, now))...)
	}
	slices.Sort(lines)
	return lines
}

func describe(table compare.Table, account Account) (lines []string) {
	ways := map[Via]string{Named: "named", ViaCascade: "cascade", ViaTrigger: "trigger", ViaReplace: "replace"}
	differences := map[string]int64{"": table.Lost}
	for _, c := range table.Changed {
		differences[c.After.Name] = c.Rows
	}
	for column, count := range differences {
		way := "unexplained"
		if writes := account.WritesTo(column); len(writes) > 0 {
			way = ways[writes[0].Via]
		}
		if count > 0 {
			lines = append(lines, fmt.Sprintf("%s %s %d", way, schema.At(table.After.Name, column), count))
		}
	}
	return lines
}

func TestDifferencesAndHowTheyWereReached(t *testing.T) {
	for _, c := range []struct{ name, script, want string }{
		{"foreign keys", "DELETE FROM team WHERE id = 1", "[cascade fan.team 1 cascade player 2 named team 1]"},
		{"trigger", "UPDATE team SET name = upper(name)", "[named team.name 2 trigger team.edited 2]"},
		{"replaced parent", "REPLACE INTO team VALUES (2, 'b', 2)", "[cascade player 1]"},
		{"no rows", "UPDATE OR REPLACE team SET id = 1 WHERE 0", "[]"},
		{"failure", "UPDATE team SET name = 'same'", "[failed]"},
		{"one row put back", "DELETE FROM player; INSERT INTO player VALUES (1, 2)", "[named player 2]"},
		{"renamed afterwards", "UPDATE team SET name = id; ALTER TABLE team RENAME TO squad", "[named squad.name 2 trigger squad.edited 2]"},
		{"row by row", "UPDATE team SET edited = 0 WHERE id = 1; UPDATE team SET edited = 0 WHERE id = 2", "[named team.edited 2]"},
		{"drop rolled back", "DELETE FROM team WHERE id = 2; BEGIN; DROP TABLE fan; ROLLBACK; ALTER TABLE fan RENAME TO friend", "[cascade player 1 named team 1]"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := fmt.Sprint(explained(t, c.script)); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}
