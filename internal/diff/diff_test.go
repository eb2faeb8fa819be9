package diff

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/aymanbagabas/go-udiff"

	"github.com/sqlsnap/sqlsnap/internal/ddl"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

var (
	seeds = flag.Uint64("seeds", 48, "how many random changes to try")
	shell = flag.String("shell", "", "a sqlite3 `program` that must run each random script too")
)

// database is judged by SQLite's own pragmas and plain queries, and by none of the code under test.
type database struct {
	*sqlite.Conn
	t *testing.T
}

func newDatabase(t *testing.T, sql string) database {
	t.Helper()
	conn, err := sqlite.Open(sqlite.Memory, nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	db := database{Conn: conn, t: t}
	db.must("%s", sql)
	return db
}

func (db database) must(format string, args ...any) {
	db.t.Helper()
	sql := fmt.Sprintf(format, args...)
	if err := db.Exec(sql); err != nil {
		db.t.Fatalf("%v in\n%s", err, sql)
	}
}

// list returns the rows of a query, each as SQL.
func (db database) list(query string, args ...any) (lines []string) {
	db.t.Helper()
	rows, err := db.Query(query, args...)
	if err != nil {
		db.t.Fatalf("%v in %s", err, query)
	}
	for _, row := range rows {
		if text, isText := row[0].(string); isText && len(row) == 1 {
			lines = append(lines, text)
		} else {
			lines = append(lines, sqltext.Literals(row...))
		}
	}
	return lines
}

func (db database) has(query string, args ...any) bool { return len(db.list(query, args...)) > 0 }

func (db database) hasRowid(table string) bool {
	return db.has("SELECT 1 FROM pragma_table_list(?) WHERE schema = 'main' AND NOT wr AND type <> 'view'", table)
}

func (db database) copy(keys bool) database {
	twin := newDatabase(db.t, fmt.Sprint("PRAGMA foreign_keys = ", keys))
	if err := db.CopyTo(db.t.Context(), twin.Conn); err != nil {
		db.t.Fatal(err)
	}
	return twin
}

func (db database) save() string {
	path := filepath.Join(db.t.TempDir(), "app.db")
	if err := db.SaveAs(db.t.Context(), path); err != nil {
		db.t.Fatal(err)
	}
	return path
}

func (db database) columns(table string) []string {
	return db.list(`SELECT printf('quote("%w")', name) FROM pragma_table_xinfo(?) WHERE hidden <> 1 ORDER BY name`, table)
}

// rows has some values of every row of a table or a view, with its rowid.
func (db database) rows(table string, values []string) []string {
	if db.hasRowid(table) {
		values = append(values, "_rowid_")
	}
	return db.list(fmt.Sprintf("SELECT ? || ': ' || %s FROM %s ORDER BY 1", strings.Join(values, " || ' ' || "), sqltext.Ident(table)), table)
}

const ownNames = "SELECT name FROM pragma_table_list WHERE schema = 'main' AND type <> 'shadow' AND name NOT GLOB 'sqlite_*'"

// dump ignores the order of a definition's parts, since ADD COLUMN can only append, and a CHECK that is said twice.
func (db database) dump() string {
	var lines []string
	for _, sql := range db.list("SELECT sql FROM sqlite_master WHERE sql NOT NULL AND name <> 'sqlite_sequence' AND name NOT GLOB '*_search_*' ORDER BY name") {
		plain := strings.NewReplacer(`"`, "", " ", "", "\n", "", "CHECK", "").Replace(sql)
		parts := strings.FieldsFunc(plain, func(r rune) bool { return strings.ContainsRune("(),", r) })
		lines = append(lines, strings.Join(slices.Compact(slices.Sorted(slices.Values(parts))), " "))
	}
	for _, name := range db.list(ownNames + " ORDER BY name") {
		lines = append(lines, db.list(`SELECT name, type, "notnull", dflt_value, pk, hidden FROM pragma_table_xinfo(?) ORDER BY name`, name)...)
		lines = append(lines, db.list(`SELECT "from", "table", "to", on_update, on_delete FROM pragma_foreign_key_list(?) ORDER BY 1`, name)...)
		lines = append(lines, db.rows(name, db.columns(name))...)
	}
	if db.has("SELECT 1 FROM sqlite_master WHERE name = 'sqlite_sequence'") {
		lines = append(lines, db.list("SELECT name, seq FROM sqlite_sequence WHERE seq > 0 ORDER BY name")...)
	}
	for _, name := range db.list(ownNames + " AND type = 'virtual'") {
		db.must("INSERT INTO %s (%[1]s, rank) VALUES ('integrity-check', 1)", name)
	}
	return strings.Join(append(lines, db.list("PRAGMA integrity_check")...), "\n") + "\n"
}

// populate gives every column the same few values, so that most rows fit most constraints.
func populate(t *testing.T, s *madeSchema) database {
	db := newDatabase(t, strings.Join(s.storage, ";\n"))
	values := []string{"2", "5", "9"}
	for _, table := range s.tables {
		if table.name == "" || s.has(12, table.name+" is empty") {
			continue
		}
		for row := range values {
			var names, items []string
			for i, name := range db.list("SELECT name FROM pragma_table_info(?)", table.name) {
				names = append(names, sqltext.Ident(name))
				isOptional := i > 0 && db.has(`SELECT 1 FROM pragma_table_info(?) WHERE name = ? AND NOT "notnull"`, table.name, name)
				if isOptional && s.has(8, fmt.Sprint(table.name, name, row)) {
					items = append(items, "NULL")
				} else {
					items = append(items, values[(row+i)%len(values)])
				}
			}
			if db.hasRowid(table.name) {
				names = append(names, "_rowid_")
				items = append(items, values[row])
			}
			db.must("INSERT OR IGNORE INTO %s (%s) VALUES (%s)", sqltext.Ident(table.name), strings.Join(names, ", "), strings.Join(items, ", "))
		}
	}
	if db.has("SELECT 1 FROM sqlite_master WHERE name = 'sqlite_sequence'") {
		db.must("UPDATE sqlite_sequence SET seq = 40")
	}
	for _, search := range s.searches {
		db.must("%s", search.fill)
	}
	db.must("%s", strings.Join(s.triggers, ";\n"))
	return db
}

// change is a random schema with rows, and what it should become.
type change struct {
	old, next    *madeSchema
	before, want database
	opts         Options
	misfit       error // why the rows cannot be taken along
}

func newChange(t *testing.T, seed uint64) *change {
	c := &change{old: makeSchema(genes{seed: seed}), next: makeSchema(genes{seed: seed, mutation: []float64{0.03, 0.1, 0.3, 1}[seed%4]})}
	c.opts = Options{Renames: c.old.renamesTo(c.next), AllowDrop: true}
	c.before = populate(t, c.old)
	c.want = newDatabase(t, strings.Join(c.next.storage, ";\n"))
	c.want.must("ATTACH %s AS old", sqltext.Literal(c.before.save()))
	for i, table := range c.next.tables {
		if from, ok := originOf(i, tableNames(c.old), tableNames(c.next)); ok {
			c.misfit = cmp.Or(c.misfit, c.carry(c.old.tables[from], table, from == i))
		}
	}
	for _, search := range c.next.searches {
		if !search.isExternal && c.before.hasRowid(search.name) {
			c.want.must("INSERT INTO main.%s (rowid, body) SELECT rowid, body FROM old.%[1]s", search.name)
		} else {
			c.want.must("%s", search.fill)
		}
	}
	c.want.must("DETACH old; %s", strings.Join(c.next.triggers, ";\n"))
	if c.want.has("PRAGMA foreign_key_check") && !c.before.has("PRAGMA foreign_key_check") {
		c.misfit = errors.New("a row loses its parent")
	}
	return c
}

func tableNames(s *madeSchema) (names []string) {
	for _, t := range s.tables {
		names = append(names, t.name)
	}
	return names
}

// originOf finds the old place of what is at a new one: the same, or else that of a namesake which no rename takes away.
func originOf(place int, old, next []string) (int, bool) {
	if next[place] == "" || old[place] != "" {
		return place, next[place] != ""
	}
	namesake := slices.Index(old, next[place])
	return namesake, namesake >= 0 && next[namesake] == ""
}

// carry copies the rows of a table as the manual says, and adds the fills that this takes.
func (c *change) carry(from, into madeTable, hasRenames bool) error {
	var names, values []string
	if c.before.hasRowid(from.name) && c.want.hasRowid(into.name) && !c.hasAlias(into) {
		names, values = []string{"_rowid_"}, []string{"_rowid_"}
	}
	for i, name := range into.columns {
		info, _ := c.want.Query(`SELECT "notnull", dflt_value FROM pragma_table_info(?, 'main') WHERE name = ?`, into.name, name)
		if len(info) == 0 {
			continue // vacant or generated
		}
		isRequired, byDefault := info[0].Int(0) == 1, info[0].Text(1)
		origin, isOld := originOf(i, from.columns, into.columns)
		if !hasRenames {
			origin = slices.Index(from.columns, name)
			isOld = origin >= 0
		}
		value := cmp.Or(byDefault, "NULL")
		switch {
		case isOld && isRequired:
			value = fmt.Sprintf("coalesce(%s, %s)", from.column(origin), value)
		case isOld:
			value = from.column(origin)
		case i == 0 && c.hasAlias(into) && c.before.hasRowid(from.name):
			value = "_rowid_"
		case isRequired && byDefault == "" && (i > 0 || !c.hasAlias(into)):
			value = "4 + 1"
			c.opts.Fills = append(c.opts.Fills, into.name+"."+name+"="+value)
		}
		names = append(names, into.column(i))
		values = append(values, value)
	}
	err := c.want.Exec(fmt.Sprintf("INSERT OR ABORT INTO main.%s (%s) SELECT %s FROM old.%s", sqltext.Ident(into.name), strings.Join(names, ", "), strings.Join(values, ", "), sqltext.Ident(from.name)))
	if c.before.has("SELECT 1 FROM sqlite_master WHERE name = 'sqlite_sequence'") {
		_ = c.want.Exec(fmt.Sprintf("UPDATE main.sqlite_sequence SET seq = max(seq, ifnull((SELECT seq FROM old.sqlite_sequence WHERE name = %s), 0)) WHERE name = %s",
			sqltext.Literal(from.name), sqltext.Literal(into.name))) // the new schema may have no counters
	}
	return err
}

func (c *change) hasAlias(t madeTable) bool {
	return c.want.hasRowid(t.name) && c.want.has("SELECT 1 FROM pragma_table_info(?, 'main') WHERE pk AND type = 'INTEGER'", t.name)
}

// write runs the command's own path, from a database to an SQL file.
func write(t *testing.T, from database, to string, opts Options, forTool bool) (*Result, error) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "new.sql")
	if err := os.WriteFile(file, []byte(to+";\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	old, errOfOld := migrator.Load(migrator.Options{Database: from.save()})
	next, errOfNext := migrator.Load(migrator.Options{File: file})
	if err := errors.Join(errOfOld, errOfNext); err != nil {
		t.Fatal(err)
	}
	pair, err := Open(t.Context(), old, next)
	t.Cleanup(pair.Close)
	if err != nil {
		t.Fatal(err)
	}
	j, err := pair.newJob(t.Context(), opts)
	if err != nil {
		return nil, err
	}
	j.forTool = forTool
	return j.run()
}

// script is empty if the rows do not fit.
func (c *change) script(t *testing.T, forTool bool) ddl.Script {
	result, err := write(t, c.before, c.next.sql(), c.opts, forTool)
	t.Logf("from\n%s\nto\n%s\nwith %q", c.old.sql(), c.next.sql(), fmt.Sprint(c.opts))
	mayBeRefused := c.misfit != nil || c.want.has("PRAGMA foreign_key_check")
	switch {
	case err != nil && (!mayBeRefused || !strings.Contains(err.Error(), "do not fit")):
		t.Fatalf("refused: %v\n%s", err, fault.From(err).Detail)
	case err != nil && fault.From(err).Detail == "":
		t.Fatalf("names no rows: %v", err)
	case err != nil:
		return nil
	case c.misfit != nil:
		t.Fatalf("not refused, though %v\n%s", c.misfit, result.Script)
	}
	for _, warning := range result.Warnings {
		if strings.Contains(warning.Message, "only with foreign keys off") && forTool {
			t.Skip(warning.Message)
		}
	}
	t.Logf("by\n%s", result.Script)
	return result.Script
}

func eachChange(t *testing.T, count uint64, test func(t *testing.T, c *change)) {
	for seed := range count {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			test(t, newChange(t, seed))
		})
	}
}

func TestRandomChangesKeepEverything(t *testing.T) {
	eachChange(t, *seeds, func(t *testing.T, c *change) {
		want := c.want.dump()
		for forTool, frame := range map[bool]string{false: "%s", true: "BEGIN; %s COMMIT"} {
			script := c.script(t, forTool)
			if len(script) == 0 {
				t.Skip("the schemas are alike, or the rows do not fit")
			}
			for _, keys := range []bool{false, true} {
				db := c.before.copy(keys)
				db.must(frame, script)
				if got := db.dump(); got != want {
					t.Fatalf("differs, with keys %t:\n%s", keys, udiff.Unified("want", "got", want, got))
				}
			}
			if *shell != "" && !forTool {
				c.runInShell(t, script, want)
			}
		}
	})
}

func (c *change) runInShell(t *testing.T, script ddl.Script, want string) {
	path := c.before.save()
	cmd := exec.CommandContext(t.Context(), *shell, "-bail", "-cmd", "PRAGMA foreign_keys = ON", path)
	cmd.Stdin = strings.NewReader(script.String())
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("the shell fails: %s", output)
	}
	conn, err := sqlite.Open(sqlite.URI(path), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if got := (database{Conn: conn, t: t}).dump(); got != want {
		t.Fatalf("differs in the shell:\n%s", udiff.Unified("want", "got", want, got))
	}
}

// The runner goes on to the next line after an error, as the sqlite3 shell does.
func TestNoFailureLosesRows(t *testing.T) {
	failures := map[string]string{"an error": "SELECT no_such_function()", "a full disk": "ROLLBACK"}
	eachChange(t, *seeds/4, func(t *testing.T, c *change) {
		script := c.script(t, false)
		for at, failing := range script {
			if failing.SQL == "BEGIN" || failing.SQL == "SAVEPOINT held" || strings.HasPrefix(failing.SQL, "PRAGMA") {
				continue // they write nothing
			}
			if failing.SQL == "SAVEPOINT proof" || failing.SQL == "COMMIT" {
				break // the body ends here
			}
			for name, failure := range failures {
				db := c.before.copy(at%2 == 0)
				for i, st := range script {
					if i == at {
						st.SQL = failure
					}
					_ = db.Exec(st.SQL)
				}
				_ = db.Exec("ROLLBACK") // as closing the shell does
				if !db.holds(c.before) && !db.holds(c.want) {
					t.Fatalf("rows are lost after %s at %s:\n%s", name, failing.SQL, udiff.Unified("before", "after", c.before.dump(), db.dump()))
				}
			}
		}
	})
}

// holds reports whether db has all tables of another, with the same rows. It may have more columns.
func (db database) holds(other database) bool {
	return !slices.ContainsFunc(other.list(ownNames+" AND type = 'table'"), func(table string) bool {
		columns := other.columns(table)
		return !sqltext.Within(columns, db.columns(table)) || !slices.Equal(db.rows(table, columns), other.rows(table, columns))
	})
}
