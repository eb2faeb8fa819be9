package interop

import (
	"database/sql"
	"errors"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/schema"
)

// buildsAlike holds the template to the tool's database, less a history table that sqlsnap does not write.
func buildsAlike(t *testing.T, root, failure, history string) {
	out, ok := sqlsnapIn(t, root, "build", "migrations", "-o", "ours.db")
	if ok != (failure == "") {
		t.Fatalf("the tool says %q, and sqlsnap:\n%s", failure, out)
	}
	if !ok {
		return
	}
	if history != "" {
		db, err := sql.Open("sqlite3", root+"/theirs.db")
		must(t, err)
		_, err = db.Exec("DROP TABLE " + history)
		must(t, errors.Join(err, db.Close()))
	}
	if diff := schema.TextDiff("theirs", state(t, root+"/theirs.db", nil, false), state(t, root+"/ours.db", nil, false)); diff != "" {
		t.Errorf("the template differs:\n%s", diff)
	}
}

func TestAlterColumnLeavesWhatLibSQLDoes(t *testing.T) {
	const tables = `CREATE TABLE dock (id INTEGER PRIMARY KEY);
CREATE TABLE boat (
	a text DEFAULT 'x' , -- after, a
	/* before b */ "b" numeric(10) /* in b */ CHECK (b > 0) /* after b */,
	c integer REFERENCES dock (id) ON DELETE CASCADE,
	d text -- after d
);
CREATE TABLE oar (a text, b text UNIQUE, c text, CHECK (a <> ''), FOREIGN KEY (a) REFERENCES dock);
CREATE TABLE sail (a text DEFAULT 'x, y', b CHECK (b IN (1, 2)), c AS (a), d -- wide, e
);
CREATE INDEX boat_a ON boat (a);
CREATE VIEW boats AS SELECT a FROM boat;
INSERT INTO boat VALUES ('1', 1, NULL, NULL);
INSERT INTO oar VALUES (NULL, '1', '2');
`
	eachProject(t, "libsql", map[string]string{
		"first":                        "boat ALTER COLUMN a TO a integer;",
		"middle":                       "boat ALTER COLUMN b TO b text;",
		"last":                         "boat ALTER COLUMN d TO d blob;",
		"before a constraint":          "oar ALTER COLUMN c TO c integer;",
		"as drizzle-kit writes":        "`boat` ALTER COLUMN \"d\" TO \"d\" text NOT NULL DEFAULT 'none';",
		"commas":                       "boat ALTER COLUMN a TO a text DEFAULT (printf('%s, %s', 1, 2));",
		"a new reference":              "boat ALTER COLUMN d TO d integer REFERENCES dock(id) ON UPDATE no action;",
		"no more reference":            "boat ALTER COLUMN c TO c integer;",
		"a CHECK that rows fail":       "boat ALTER COLUMN a TO a text CHECK (a IN ('p', 'q'));",
		"NOT NULL over NULL":           "boat ALTER COLUMN d TO d text NOT NULL;",
		"comments":                     "boat ALTER COLUMN a TO /* 1 */ a /* 2 */ text /* 3 */ ;",
		"a line comment":               "boat ALTER COLUMN a TO a text -- why\n;",
		"no semicolon":                 "boat ALTER COLUMN a TO a text",
		"after a default with a comma": "sail ALTER COLUMN c TO c text AS (b);",
		"an old default with a comma":  "sail ALTER COLUMN a TO a text;",
		"an old CHECK with a comma":    "sail ALTER COLUMN b TO b text;",
		"an old comment with a comma":  "sail ALTER COLUMN d TO d text;",
		"no longer generated":          "sail ALTER COLUMN c TO c text;",
		"stored":                       "sail ALTER COLUMN c TO c AS (a) STORED;",
		"a CAST":                       "oar ALTER COLUMN c TO c text CHECK (CAST(c AS integer));",
		"still the rowid":              "dock ALTER COLUMN id TO id integer PRIMARY KEY NOT NULL;",
		"no more the rowid":            "dock ALTER COLUMN id TO id text PRIMARY KEY;",
		"no type":                      "boat ALTER COLUMN a TO a;",
		"another case":                 "main.BOAT alter column A to A text;",
		"no COLUMN":                    "boat ALTER a TO a integer;",
		"twice":                        "boat ALTER COLUMN d TO d blob; ALTER TABLE boat ALTER COLUMN d TO d real; ALTER TABLE boat ADD e;",
		"a later row":                  "boat ALTER COLUMN d TO d integer DEFAULT '7'; INSERT INTO boat (a) VALUES (2);",
		"a rename":                     "oar ALTER COLUMN c TO z text;",
		"a rename of a used one":       "boat ALTER COLUMN a TO z text;",
		"a rename to a taken name":     "oar ALTER COLUMN c TO b text;",
		"a new UNIQUE":                 "oar ALTER COLUMN c TO c text UNIQUE;",
		"no more UNIQUE":               "oar ALTER COLUMN b TO b text;",
		"still UNIQUE":                 "oar ALTER COLUMN b TO b blob UNIQUE;",
		"a new PRIMARY KEY":            "oar ALTER COLUMN c TO c text PRIMARY KEY;",
		"no more PRIMARY KEY":          "dock ALTER COLUMN id TO id integer;",
		"a wrong column":               "boat ALTER COLUMN z TO z text;",
		"a constraint's word":          `oar ALTER COLUMN "check" TO "check" text;`,
		"a wrong table":                "ship ALTER COLUMN a TO a text;",
		"a view":                       "boats ALTER COLUMN a TO a text;",
		"a wrong definition":           "boat ALTER COLUMN a TO a text DEFAULT DEFAULT;",
		"a wrong CHECK":                "boat ALTER COLUMN a TO a text CHECK (z > 0);",
		"two columns":                  "boat ALTER COLUMN a TO a text, z text;",
	}, func(alter string) string {
		return project(t, files{"../package.json": `{"dependencies": {"@libsql/client": "*"}}`, "1_a.sql": tables, "2_b.sql": "ALTER TABLE " + alter})
	}, func(t *testing.T, _, root, failure string) { buildsAlike(t, root, failure, "") })
}

func TestDownsStayOutAsInTheSQLitePackage(t *testing.T) {
	const up, rule = "CREATE TABLE a (x);\n", "--------------------\n"
	eachProject(t, "sqlite", map[string]string{
		"plain":           "-- Up\n" + up + "-- Down\nDROP TABLE a;\n",
		"between rules":   rule + "-- Up\n" + rule + up + rule + "-- Down\n" + rule + "DROP TABLE a;\n",
		"without an Up":   up + "--   DOWN\nDROP TABLE a;\n",
		"with CRLF":       "-- up\r\n" + up + "-- down\r\nDROP TABLE a;\r\n",
		"with more words": "-- Up\n" + up + "-- Down: drop what the up has made\nDROP TABLE a;\n",
		"a longer word":   up + "-- Downloads\nCREATE TABLE b (x);\n",
		"no down at all":  up,
	}, func(sql string) string {
		return project(t, files{"001-a.sql": sql, "002-b.sql": "INSERT INTO a VALUES (1);"})
	}, func(t *testing.T, _, root, failure string) { buildsAlike(t, root, failure, "migrations") })
}

func TestUndosStayOutAsInPostgrator(t *testing.T) {
	const up, undo, fill = "CREATE TABLE a (x);", "DROP TABLE a;", "INSERT INTO a VALUES (1);"
	eachProject(t, "postgrator", map[string]files{
		"bare":           {"001.do.sql": up, "001.undo.sql": undo, "002.do.sql": fill},
		"named":          {"2.do.make-a.sql": up, "2.undo.drop-a.sql": undo, "10.do.undo-a-loss.sql": fill},
		"a lone undo":    {"1.do.sql": up, "2.undo.sql": undo},
		"named for down": {"1.do.sql": up, "2.do.count-down.sql": fill},
	}, func(set files) string { return project(t, set) },
		func(t *testing.T, _ files, root, failure string) { buildsAlike(t, root, failure, "schemaversion") })
}

func TestForeignKeysFollowTheURLOfDbmate(t *testing.T) {
	for query, isOn := range map[string]bool{"": false, "?_foreign_keys=on": true, "?_fk=1": true, "?_foreign_keys=off": false, "?_pragma=foreign_keys(1)": false, "?foreign_keys=on": false} {
		t.Run(query, func(t *testing.T) {
			root := project(t, files{"1_a.sql": "-- migrate:up\n" + strings.ReplaceAll(tables+rows+cascade, "§", "") + "-- migrate:down\n"})
			write(t, root+"/.env", `DATABASE_URL="sqlite:`+root+"/theirs.db"+query+`"`)
			run(t, nil, "node_modules/.bin/dbmate", "--env-file", root+"/.env", "--migrations-dir", root+"/migrations", "--no-dump-schema", "up")
			buildsAlike(t, root, "", "")
			if kept := strings.Contains(state(t, root+"/theirs.db", nil, false), `1 ["1"]`); kept == isOn {
				t.Errorf("dbmate has kept the child row: %v", kept)
			}
		})
	}
}
