package measure

import (
	"fmt"
	"slices"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/layout"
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

// watched runs a script, past its failures, and describes each write.
func watched(t *testing.T, script string) (writes []string) {
	t.Helper()
	conn, err := sqlite.Open(sqlite.Memory, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if err := conn.Exec(rows); err != nil {
		t.Fatal(err)
	}
	steps := step.All(layout.FromSQL(script).Up)
	w, err := NewWatch(conn, steps, RealRows)
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range steps {
		if err := w.Around(s.Statement, func() error { return conn.Exec(s.SQL) }); err != nil {
			writes = append(writes, "failed")
		}
	}
	var effects Effects
	if err := w.Finish(&effects, true); err != nil {
		t.Fatal(err)
	}
	if left, _ := sqlite.Int(conn, "SELECT count(*) FROM sqlite_temp_master WHERE type = 'trigger'"); left > 0 {
		t.Errorf("%d taps are left", left)
	}
	for _, write := range effects.Writes {
		via := []string{"named", "cascade", "trigger", "replace"}[write.Via]
		writes = append(writes, fmt.Sprintf("%s %s.%s %d", via, write.Table, write.Column, write.Rows))
	}
	slices.Sort(writes)
	return writes
}

func TestWritesAndHowTheyWereReached(t *testing.T) {
	for script, want := range map[string]string{
		"DELETE FROM team WHERE id = 1":                                                                    "[cascade fan.team 1 cascade player. 2 named team. 1]",
		"UPDATE team SET name = upper(name)":                                                               "[named team.name 2 trigger team.edited 2]",
		"REPLACE INTO team VALUES (2, 'b', 0)":                                                             "[cascade player. 1]",
		"UPDATE OR REPLACE team SET id = 1 WHERE 0":                                                        "[]",
		"UPDATE team SET name = 'same'":                                                                    "[failed]",
		"DELETE FROM player; INSERT INTO player VALUES (1, 2)":                                             "[named player. 2]",
		"UPDATE team SET name = id; ALTER TABLE team RENAME TO squad":                                      "[named squad.name 2 trigger squad.edited 2]",
		"UPDATE team SET edited = 0 WHERE id = 1; UPDATE team SET edited = 0 WHERE id = 2":                 "[named team.edited 2]",
		"DELETE FROM team WHERE id = 2; BEGIN; DROP TABLE fan; ROLLBACK; ALTER TABLE fan RENAME TO friend": "[cascade player. 1 named team. 1]",
	} {
		if got := fmt.Sprint(watched(t, script)); got != want {
			t.Errorf("%s:\ngot  %s\nwant %s", script, got, want)
		}
	}
}
