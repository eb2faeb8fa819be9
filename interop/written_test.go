package interop

import (
	"database/sql"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// A library has what a rebuild of shelves can harm: a cascading child and grandchild, a
// self-reference, an index, a trigger, a view, and a counter that is ahead of the rows.
const (
	libraryTables = `CREATE TABLE rooms (id INTEGER PRIMARY KEY, name TEXT);
CREATE TABLE shelves (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  label TEXT,
  above INTEGER REFERENCES shelves (id) ON DELETE CASCADE,
  room INTEGER
);
CREATE TABLE books (id INTEGER PRIMARY KEY, shelf INTEGER NOT NULL REFERENCES shelves (id) ON DELETE CASCADE, title TEXT);
CREATE TABLE loans (book INTEGER REFERENCES books (id) ON DELETE CASCADE, reader TEXT);
CREATE TABLE log (entry TEXT);
CREATE INDEX shelves_label ON shelves (label);
`
	libraryView    = "CREATE VIEW places AS SELECT title, label FROM books JOIN shelves ON shelves.id = shelf;\n"
	libraryTrigger = "CREATE TRIGGER shelved AFTER INSERT ON shelves BEGIN\n  INSERT INTO log VALUES ('shelf; ' || new.id);\nEND;\n"
	libraryRows    = `INSERT INTO rooms VALUES (1, 'hall');
INSERT INTO shelves (id, label, above, room) VALUES (2, 'poems', 5, 1), (5, 'maps', NULL, NULL), (9, 'gone', NULL, 1);
DELETE FROM shelves WHERE id = 9;
INSERT INTO books VALUES (1, 2, 'Odes'), (4, 5, 'Atlas');
INSERT INTO loans (rowid, book, reader) VALUES (7, 4, 'Zoë');
`
	libraryKept = "[[1 hall]] [[2 poems 5 1] [5 maps <nil> <nil>]] [[1 2 Odes] [4 5 Atlas]] [[7 4 Zoë]] " +
		"[[shelf; 2] [shelf; 5] [shelf; 9]] [[Atlas maps] [Odes poems]] [[shelves 9]] [[shelved] [shelves_label]] []"
)

func execute(t *testing.T, path, script string) {
	t.Helper()
	db, err := sql.Open("sqlite3", path)
	must(t, err)
	_, err = db.Exec(script)
	must(t, errors.Join(err, db.Close()))
}

// checkLibrary asks SQLite itself whether all is still there, and which tables shelves refers to.
func checkLibrary(t *testing.T, path, parents string) {
	t.Helper()
	db, err := sql.Open("sqlite3", path)
	must(t, err)
	defer db.Close()
	var answers []string
	for _, query := range []string{
		"SELECT * FROM rooms",
		"SELECT id, label, above, room FROM shelves ORDER BY id",
		"SELECT * FROM books",
		"SELECT rowid, * FROM loans",
		"SELECT * FROM log",
		"SELECT * FROM places ORDER BY title",
		"SELECT * FROM sqlite_sequence WHERE name LIKE '%shelves%'",
		"SELECT name FROM sqlite_master WHERE tbl_name = 'shelves' AND type != 'table' ORDER BY name",
		"PRAGMA foreign_key_check",
		`SELECT "table" FROM pragma_foreign_key_list('shelves') ORDER BY 1`,
	} {
		rows, err := sqlite.Over{Queryer: db}.Query(query)
		must(t, err)
		answers = append(answers, fmt.Sprint(rows))
	}
	if got, want := strings.Join(answers, " "), libraryKept+" "+parents; got != want {
		t.Errorf("the database has\n%s\nand not\n%s", got, want)
	}
}

const withoutRoom, withRoom = "[[shelves]]", "[[rooms] [shelves]]"

func TestTheToolsApplyWhatDiffWrites(t *testing.T) {
	type move func(t *testing.T, dir, db string)
	goose := func(options, command string) move {
		return func(t *testing.T, dir, db string) {
			run(t, nil, "../bin/goose", "-dir", dir, "sqlite3", db+options, command)
		}
	}
	dbmate := func(options, command string) move {
		return func(t *testing.T, dir, db string) {
			run(t, nil, "node_modules/.bin/dbmate", "--url", "sqlite:"+db+options, "--migrations-dir", dir, "--no-dump-schema", command)
		}
	}
	const gooseKeys, dbmateKeys = "?_pragma=foreign_keys(1)", "?_foreign_keys=on"
	const library = libraryTables + libraryView + libraryTrigger
	ofGoose := files{"00001_library.sql": "-- +goose Up\n" + libraryTables + libraryView + "-- +goose StatementBegin\n" + libraryTrigger + "-- +goose StatementEnd\n"}
	ofDbmate := files{"20240131120000_library.sql": "-- migrate:up\n" + library + "-- migrate:down\n"}
	for name, tool := range map[string]struct {
		files    files
		up, down move
	}{
		"goose":                    {ofGoose, goose("", "up"), goose("", "down")},
		"goose with foreign keys":  {ofGoose, goose(gooseKeys, "up"), goose(gooseKeys, "down")},
		"dbmate":                   {ofDbmate, dbmate("", "up"), dbmate("", "down")},
		"dbmate with foreign keys": {ofDbmate, dbmate(dbmateKeys, "up"), dbmate(dbmateKeys, "down")},
		"d1":                       {files{"../wrangler.toml": d1Binding, "0001_library.sql": library}, wrangler, nil},
	} {
		t.Run(name, func(t *testing.T) {
			root := project(t, tool.files)
			dir, db, want := root+"/migrations", root+"/app.db", root+"/want.sql"
			tool.up(t, dir, db)
			execute(t, db, libraryRows)
			write(t, want, strings.NewReplacer("room INTEGER", "room INTEGER REFERENCES rooms (id)", "label TEXT", "label TEXT NOT NULL DEFAULT 'new'").Replace(library))

			run(t, nil, "../bin/sqlsnap", "diff", dir, want, "--new", "rooms")
			run(t, nil, "../bin/sqlsnap", "verify", dir, "--strict", "--from", db)
			tool.up(t, dir, db)
			checkLibrary(t, db, withRoom)
			run(t, nil, "../bin/sqlsnap", "diff", db, want, "--check")
			if tool.down != nil {
				tool.down(t, dir, db)
				checkLibrary(t, db, withoutRoom)
				tool.up(t, dir, db)
				checkLibrary(t, db, withRoom)
			}
		})
	}
}

const drizzleLibrary = `import { index, integer, sqliteTable as table, text } from "drizzle-orm/sqlite-core";
const cascade = { onDelete: "cascade" };
export const rooms = table("rooms", { id: integer().primaryKey(), name: text() });
export const shelves = table("shelves", {
  id: integer().primaryKey({ autoIncrement: true }),
  label: text(),
  above: integer().references(() => shelves.id, cascade),
  room: integer(),
}, (own) => [index("shelves_label").on(own.label)]);
export const books = table("books", { id: integer().primaryKey(), shelf: integer().notNull().references(() => shelves.id, cascade), title: text() });
export const loans = table("loans", { book: integer().references(() => books.id, cascade), reader: text() });
export const log = table("log", { entry: text() });
`

// drizzleProject has its own copy of drizzle-kit, which prefers libSQL wherever it finds that beside itself.
func drizzleProject(t *testing.T) {
	modules := checkout(t, "interop/node_modules")
	t.Chdir(t.TempDir())
	for _, name := range []string{"drizzle-kit", "drizzle-orm"} {
		must(t, os.CopyFS("node_modules/"+name, os.DirFS(filepath.Join(modules, name))))
	}
	for _, name := range []string{"better-sqlite3", "@esbuild-kit", "@drizzle-team", "esbuild", "tsx"} {
		must(t, os.Symlink(filepath.Join(modules, name), "node_modules/"+name))
	}
	write(t, "package.json", `{"dependencies": {"better-sqlite3": "12", "drizzle-orm": "0"}}`)
	write(t, "drizzle.config.json", `{"dialect": "sqlite", "schema": "schema.ts", "out": "migrations", "dbCredentials": {"url": "app.db"}}`)
}

func TestDrizzleKitAppliesWhatFixMends(t *testing.T) {
	const generated, breakpoint = "migrations/0002_rooms.sql", "--> statement-breakpoint\n"
	sqlsnap := checkout(t, "bin/sqlsnap")
	drizzleProject(t)
	kit := func(args ...string) {
		run(t, nil, append([]string{"node", "node_modules/drizzle-kit/bin.cjs"}, args...)...)
	}
	write(t, "schema.ts", drizzleLibrary)
	kit("generate", "--name", "library")
	kit("generate", "--name", "extras", "--custom")
	write(t, "migrations/0001_extras.sql", libraryView+breakpoint+libraryTrigger)
	kit("migrate")
	execute(t, "app.db", libraryRows)
	write(t, "schema.ts", strings.Replace(drizzleLibrary, "room: integer()", "room: integer().references(() => rooms.id)", 1))
	kit("generate", "--name", "rooms")
	// The view is in the way of Drizzle's RENAME, and verify's hint is to drop it and create it again.
	write(t, generated, "DROP VIEW places;"+breakpoint+read(t, generated)+breakpoint+libraryView)
	if out, err := exec.Command(sqlsnap, "verify", "--since", "0001", "--strict").CombinedOutput(); err == nil {
		t.Fatalf("the generated rebuild has nothing to mend:\n%s", out)
	}

	run(t, nil, sqlsnap, "verify", "--since", "0001", "--fix")
	run(t, nil, sqlsnap, "verify", "--since", "0001", "--strict", "--from", "app.db")
	kit("migrate")
	checkLibrary(t, "app.db", withRoom)
}
