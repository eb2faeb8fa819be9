package schema

import "testing"

func TestRenamesApplyAsSQLiteDoes(t *testing.T) {
	const tables = `CREATE TABLE t(id INTEGER PRIMARY KEY, a CHECK (a > 0), b AS (a + 1), UNIQUE (a, id));
		CREATE INDEX i ON t(a) WHERE a > 1;
		CREATE TRIGGER g AFTER UPDATE OF a ON t BEGIN SELECT new.a; END;`
	const child = "CREATE TABLE child(id, x REFERENCES t(id));"
	for _, c := range []struct {
		name, before, script string
		renames              Renames
	}{
		{"nothing", tables, "", nil},
		{"table", tables + child, `ALTER TABLE t RENAME TO "u v"`, Renames{At("T", ""): "u v"}},
		{"column", tables, "ALTER TABLE t RENAME a TO z", Renames{At("t", "A"): "z"}},
		{"both", tables, "ALTER TABLE t RENAME a TO z; ALTER TABLE t RENAME TO u", Renames{At("t", ""): "u", At("t", "a"): "z"}},
		{"table that is gone", tables, "DROP TABLE t", Renames{At("t", ""): ""}},
		{"column that another table has too", tables + "CREATE TABLE o(a)", "ALTER TABLE t RENAME a TO z", Renames{At("t", "a"): "z"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			applied := c.renames.Apply(schemaOf(t, c.before))
			if changes := Diff(applied, schemaOf(t, c.before+";"+c.script)); len(changes) > 0 {
				t.Error(changes)
			}
		})
	}
}
