package compare

import (
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/schema"
)

func describeLosses(l Losses) string {
	all := facts(l.Constraints)
	for _, o := range l.Objects {
		all.add(true, "%s %s", o.Type, o.Name)
		all.add(o.Weakened != "", "weakened")
		all.add(o.Superseded, "superseded")
	}
	for _, c := range l.Defaults {
		all.add(true, "another default of %s", c.Name)
	}
	all.add(l.Numbering != "", "numbering of %s", l.Numbering)
	return strings.Join(all, "; ")
}

func TestObjects(t *testing.T) {
	const (
		plain   = "(a, b);"
		index   = plain + "CREATE INDEX i ON t(a)"
		unique  = plain + "CREATE UNIQUE INDEX i ON t(a)"
		trigger = plain + "CREATE TRIGGER g AFTER INSERT ON t BEGIN SELECT new.a; END"
	)
	for _, c := range []struct{ name, before, after, want string }{
		{"nothing", unique, unique, ""},
		{"index", index, plain, "index i"},
		{"index under another name", index, plain + "CREATE INDEX j ON t(a)", ""},
		{"index within a new one", index, plain + "CREATE INDEX j ON t(a, b)", ""},
		{"index with its column", index, "(b)", ""},
		{"index no longer unique", unique, index, "index i; weakened"},
		{"unique index on fewer rows", unique, unique + " WHERE b", "index i; weakened; superseded"},
		{"unique index without its collation", plain + "CREATE UNIQUE INDEX i ON t(a COLLATE NOCASE)", unique, "index i; weakened; superseded"},
		{"unique index as a constraint", unique, "(a UNIQUE, b)", ""},
		{"unique index widened", unique, "(a, b, UNIQUE (a, b))", "index i; superseded"},
		{"trigger", trigger, plain, "trigger g"},
		{"trigger with its column", trigger, "(b)", ""},
		{"UNIQUE", "(a UNIQUE, b)", plain, "UNIQUE (a)"},
		{"UNIQUE as an index", "(a UNIQUE, b)", unique, ""},
		{"primary key", "(a PRIMARY KEY, b)", plain, "PRIMARY KEY (a)"},
		{"CHECK", "(a CHECK (a > 0), b)", plain, "CHECK (a > 0)"},
		{"CHECK revised", "(a CHECK (a > 0))", "(a CHECK (a > 1))", ""},
		{"foreign key", "(a REFERENCES p, b)", plain, "the FOREIGN KEY (a)"},
		{"action and deferral", "(a REFERENCES p ON DELETE CASCADE DEFERRABLE INITIALLY DEFERRED)", "(a REFERENCES p)", "ON DELETE CASCADE of (a); INITIALLY DEFERRED of (a)"},
		{"clauses of a column", "(a NOT NULL DEFAULT 1 COLLATE NOCASE, b)", plain, "COLLATE NOCASE of a; NOT NULL of a; the DEFAULT of a"},
		{"another default", "(a DEFAULT 1)", "(a DEFAULT 2)", "another default of a"},
		{"a default in other words", "(a DEFAULT (datetime('now')))", "(a DEFAULT CURRENT_TIMESTAMP)", ""},
		{"numbering", "(a INTEGER PRIMARY KEY)", "(a INT PRIMARY KEY)", "numbering of a"},
		{"options", "(a INTEGER PRIMARY KEY AUTOINCREMENT) STRICT", "(a INTEGER PRIMARY KEY)", "STRICT; AUTOINCREMENT of a"},
	} {
		t.Run(c.name, func(t *testing.T) {
			before := schemaOf(t, database(t, "CREATE TABLE t"+c.before))
			after := schemaOf(t, database(t, "CREATE TABLE t"+c.after))
			if got := describeLosses(Objects(before, after, nil)); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestARenameHidesNoLostIndex(t *testing.T) {
	before := schemaOf(t, database(t, "CREATE TABLE t(a, b); CREATE UNIQUE INDEX lost ON t(a); CREATE INDEX kept ON t(b)"))
	after := schemaOf(t, database(t, "CREATE TABLE u(x, b); CREATE INDEX other ON u(b)"))
	renames := schema.Renames{schema.At("t", ""): "u", schema.At("t", "a"): "x"}
	if got := describeLosses(Objects(before, after, renames)); got != "index lost" {
		t.Error(got)
	}
}
