package verify

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

const (
	family = "CREATE TABLE team(id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, city TEXT);\n" +
		"CREATE TABLE player(id INTEGER PRIMARY KEY, team_id NOT NULL REFERENCES team ON DELETE CASCADE);"
	single  = "CREATE TABLE team(id INTEGER PRIMARY KEY, name TEXT NOT NULL, city TEXT);"
	newTeam = "CREATE TABLE new(id INTEGER PRIMARY KEY, name TEXT NOT NULL, city TEXT);\n"
	copyAll = "INSERT INTO new SELECT * FROM team;\n"
	swap    = "DROP TABLE team;\nALTER TABLE new RENAME TO team;\n"
	rebuild = newTeam + copyAll + swap
	down    = "\n-- +goose Down\n"
	noTx    = "-- +goose NO TRANSACTION\n"
)

func trigger(sql string) string {
	return "\n-- +goose StatementBegin\n" + sql + "\n-- +goose StatementEnd\n"
}

// planOf makes 1_m.sql, 2_m.sql and so on, each with its SQL from line 2.
func planOf(t *testing.T, opts migrator.Options, ups ...string) *migrator.Plan {
	t.Helper()
	fsys := fstest.MapFS{}
	for i, up := range ups {
		fsys[fmt.Sprintf("%d_m.sql", i+1)] = &fstest.MapFile{Data: []byte("-- +goose Up\n" + up + "\n")}
	}
	opts.FS = fsys
	plan, err := migrator.Load(opts)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

// expect wants exactly these findings, each as "check version:line words".
func expect(t *testing.T, plan *migrator.Plan, opts Options, want ...string) *Report {
	t.Helper()
	report, err := Run(t.Context(), plan, opts)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	ok := len(want) == len(report.Findings)
	for i, f := range report.Findings {
		place := fmt.Sprintf("%s %s:%d ", f.Check, strings.TrimSuffix(filepath.Base(f.File), "_m.sql"), f.Line)
		got = append(got, place+f.Message+" | "+f.Hint)
		ok = ok && f.Hint != "" && strings.HasPrefix(want[i], place) && strings.Contains(got[i], want[i][len(place):])
	}
	if !ok {
		t.Errorf("got:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	return report
}

type list = []string

func TestFindings(t *testing.T) {
	for name, c := range map[string]struct{ ups, want list }{
		"independent failures, without what follows from them": {
			list{"CREATE TABLE a(x,);\nCREATE INDEX i ON a(x);", "INSERT INTO a VALUES (1);", "DROP TABLE nope;"},
			list{"apply 1:2 syntax error", "apply 3:2 nope"}},
		"an orphan": {list{family, "SELECT 1;\nINSERT INTO player VALUES (1, 9);", "SELECT 1;"}, list{"integrity 2:3 player has 1 row"}},
		"a row past its CHECK": {list{"CREATE TABLE a(x CHECK (x > 0));", "PRAGMA ignore_check_constraints = ON;\nINSERT INTO a VALUES (0);"},
			list{"integrity 2:3 CHECK constraint failed"}},
		"an edited schema": {list{"CREATE TABLE a(x);\nINSERT INTO a VALUES (NULL);", "PRAGMA writable_schema = ON;\nUPDATE sqlite_master SET sql = 'CREATE TABLE a(x NOT NULL)' WHERE name = 'a';"},
			list{"integrity 2:2 NULL value in a.x"}},
		"a view, where it was broken": {list{"CREATE TABLE a(x);\nCREATE VIEW v AS SELECT x FROM a;", "SELECT 1;\nDROP TABLE a;", single}, list{"broken-object 2:3 view v"}},
		"only the trigger at fault": {
			list{"CREATE TABLE a(x);\nCREATE TABLE b(x);" + trigger("CREATE TRIGGER good AFTER INSERT ON a BEGIN INSERT INTO b VALUES (1); END;"),
				trigger("CREATE TRIGGER bad AFTER INSERT ON b BEGIN SELECT NEW.y; END;")},
			list{"broken-object 2:4 trigger bad"}},
		"triggers of each kind": {
			list{"CREATE TABLE a(x, y);\nCREATE VIEW v AS SELECT x FROM a;" + trigger("CREATE TRIGGER u AFTER UPDATE OF y ON a BEGIN DELETE FROM gone; END;\n"+
				"CREATE TRIGGER d INSTEAD OF DELETE ON v BEGIN SELECT nope; END;")},
			list{"broken-object 1:5 trigger u", "broken-object 1:6 trigger d"}},
		"a key to a column that is not unique": {list{single, "CREATE TABLE b(x REFERENCES team(city));"}, list{"broken-object 2:2 mismatch"}},
		"a key to a missing table":             {list{"CREATE TABLE b(x REFERENCES teams);"}, list{"broken-object 1:2 teams"}},
		"the application's function":           {list{"CREATE TABLE a(x DEFAULT (ulid()));"}, list{"broken-object 1:2 --function ulid"}},
		"two failures in one migration": {
			list{family, "ALTER TABLE team ADD a NOT NULL;\nUPDATE team SET a = 1;\nALTER TABLE player ADD b DEFAULT CURRENT_TIME;"},
			list{"populated 2:2 NOT NULL", "populated 2:4 non-constant"}},
		"NULL into NOT NULL":          {list{single, strings.Replace(rebuild, "city TEXT", "city TEXT NOT NULL", 1)}, list{"populated 2:3 new.city"}},
		"a unique index on a default": {list{single, "ALTER TABLE team ADD code DEFAULT '';\nCREATE UNIQUE INDEX i ON team(code);"}, list{"populated 2:3 UNIQUE"}},
		"a backfill of another column": {list{single, "UPDATE team SET name = lower(name);", "ALTER TABLE team ALTER COLUMN city SET NOT NULL;"},
			list{"populated 3:2 constraint failed"}},
		"a parent that cannot be dropped": {list{strings.Replace(family, " ON DELETE CASCADE", "", 1), rebuild}, list{"populated 2:4 other rows refer to team"}},
		"a cascade": {list{family, "PRAGMA foreign_keys = OFF;\n" + rebuild + "PRAGMA foreign_keys = ON;"},
			list{"ignored-pragma 2:2 NO TRANSACTION", "data-loss 2:5 rows of player"}},
		"cleared links":    {list{strings.NewReplacer("CASCADE", "SET NULL", "id NOT NULL", "id").Replace(family), rebuild}, list{"data-loss 2:4 clears player.team_id"}},
		"a forgotten copy": {list{single, newTeam + swap}, list{"data-loss 2:3 loses 4 of its 4 rows"}},
		"columns that change places": {list{single, "CREATE TABLE new(id INTEGER PRIMARY KEY, city TEXT, name TEXT);\n" + copyAll + swap},
			list{"data-loss 2:4 puts the values of city into name"}},
		"the same by way of a third table": {
			list{single, "CREATE TEMP TABLE kept AS SELECT * FROM team;\nDROP TABLE team;\nCREATE TABLE team(id INTEGER PRIMARY KEY, city, name);\nINSERT INTO team SELECT * FROM kept;"},
			list{"data-loss 2:3 puts the values of name into city"}},
		"the same beside a filter and a refused DROP": {
			list{strings.Replace(family, " ON DELETE CASCADE", "", 1), "CREATE TABLE new(id INTEGER PRIMARY KEY, city, name UNIQUE);\nINSERT INTO new SELECT * FROM team WHERE id > 1;\n" + swap},
			list{"populated 2:4 FOREIGN KEY", "data-loss 2:4 puts the values"}},
		"two flags that change places": {
			list{"CREATE TABLE team(id INTEGER PRIMARY KEY, a BOOL NOT NULL, b BOOL NOT NULL);", "CREATE TABLE new(id INTEGER PRIMARY KEY, b BOOL, a BOOL);\n" + copyAll + swap},
			list{"data-loss 2:4 puts the values of b into a"}},
		"a column that is not copied":         {list{single, newTeam + "INSERT INTO new (id, name) SELECT id, upper(name) FROM team;\n" + swap}, list{"data-loss 2:4 does not copy city"}},
		"a renumbered key":                    {list{single, newTeam + "INSERT INTO new (name, city) SELECT name, city FROM team;\n" + swap}, list{"data-loss 2:4 renumbers the key id"}},
		"text that becomes a number":          {list{single, strings.Replace(rebuild, "city TEXT", "city INT", 1)}, list{"data-loss 2:4 values of city"}},
		"CREATE TABLE AS":                     {list{single, "CREATE TABLE new AS SELECT * FROM team;\n" + swap}, list{"lost-object 2:3 NOT NULL of name and PRIMARY KEY (id)"}},
		"a search index without the old rows": {list{single, "CREATE VIRTUAL TABLE f USING fts4(name, content=team);"}, list{"search-index 2:2 lacks the existing rows"}},
		"rowids that shift under a search index": {
			list{"CREATE TABLE team(name);\nCREATE VIRTUAL TABLE f USING fts4(name, content=team);", "CREATE TABLE new(name TEXT);\n" + copyAll + swap},
			list{"search-index 2:4 no longer matches"}},
		"a search index without its table":    {list{single + "\nCREATE VIRTUAL TABLE f USING fts4(name, content=team);", "DROP TABLE team;"}, list{"broken-object 2:2 content table"}},
		"a key that cannot hold its parent's": {list{"CREATE TABLE a(k TEXT PRIMARY KEY);\nCREATE TABLE b(k INT REFERENCES a);"}, list{"broken-object 1:3 b.k is INT"}},
		"siblings and a constant":             {list{family, "ALTER TABLE player ADD n DEFAULT 0;\nCREATE UNIQUE INDEX i ON player(team_id, n);"}, list{"populated 2:3 UNIQUE"}},
		"the rows that an UPDATE selects":     {list{single, "UPDATE team SET name = NULL WHERE city = 'Atlantis';"}, list{"populated 2:2 rows that it selects"}},
		"one mistake twice":                   {list{family, "ALTER TABLE team ADD a NOT NULL;\nALTER TABLE player ADD b NOT NULL;"}, list{"populated 2:2 likewise on line 3"}},
		"an invisible character":              {list{"CREATE TABLE a(x\u200b);"}, list{"files 1:2 U+200B"}},
		"an unknown function, once": {list{single, "UPDATE team SET city = slug(city);", "UPDATE team SET name = slug(name);\nCREATE VIEW v AS SELECT nope;"},
			list{"apply 2:2 --function slug", "broken-object 3:3 view v"}},
		"renamed first": {list{single + "\nCREATE INDEX by_city ON team(city);", "ALTER TABLE team RENAME TO old;\n" + single + "\nDROP TABLE old;"},
			list{"data-loss 2:4 team", "lost-object 2:4 by_city"}},
		"a lost trigger": {list{single + trigger("CREATE TRIGGER t AFTER INSERT ON team BEGIN SELECT NEW.city; END;"), rebuild}, list{"lost-object 2:4 trigger t"}},
		"pragmas": {list{single + "\nPRAGMA foreign_key = ON;\nPRAGMA journal_mode = WAL;\nPRAGMA page_size = 8192;\nPRAGMA auto_vacuum = FULL;"},
			list{"ignored-pragma 1:3 no such pragma", "ignored-pragma 1:4 journal_mode", "ignored-pragma 1:5 page_size", "ignored-pragma 1:6 auto_vacuum"}},
		"accepted with another meaning": {
			list{"CREATE TABLE a(\nid INT AUTO_INCREMENT PRIMARY KEY,\nn BIGSERIAL,\ntags TEXT[]);\nALTER TABLE a ADD b INT AFTER id;\nSELECT CAST(b AS DATE) FROM a;"},
			list{"dialect 1:3 AUTO_INCREMENT", "dialect 1:4 BIGSERIAL", "dialect 1:5 array", "dialect 1:6 AFTER", "dialect 1:7 CAST"}},
		"rejected, in every file": {
			list{"CREATE TYPE mood AS ENUM ('a');\nSELECT 1::text;", single + down + "DROP TABLE team CASCADE;", "CREATE TABLE b(x ENUM('a'), KEY k (x)) ENGINE=InnoDB;"},
			list{"apply 1:2 syntax", "dialect 1:2 TYPE", "dialect 1:3 ::", "down 2:4 fails", "apply 3:2 syntax", "dialect 3:2 ENGINE", "dialect 3:2 ENUM", "dialect 3:2 KEY"}},
		"quoted words": {
			list{"CREATE TABLE a(x, colour);\nUPDATE a SET \"x\" = \"new\"\nWHERE x = \"color\";", "CREATE VIEW v AS SELECT \"y\" FROM a;"},
			list{"quoted-string 1:4 color", "quoted-string 2:2 view v"}},
		"downs": {
			list{single + down + "DROP TABLE teams;", "CREATE INDEX i ON team(city);\nALTER TABLE team ADD x;" + down + "DROP INDEX i;",
				"INSERT INTO team VALUES (7, 'a', 'b', 1);" + down + "DELETE FROM team WHERE id = 8;", "CREATE TABLE b(x);" + down + "DROP TABLE b"},
			list{"down 1:4 no such table", "down 2:5 column team.x is left over", "down 3:2 the up fails", "down 4:4 semicolon"}},
	} {
		t.Run(name, func(t *testing.T) { expect(t, planOf(t, migrator.Options{}, c.ups...), Options{}, c.want...) })
	}
}

func TestCorrectMigrationsRaiseNothing(t *testing.T) {
	indexed := single + "\nCREATE INDEX by_city ON team(city);"
	for name, ups := range map[string]list{
		"the documented rebuild":            {family, noTx + "PRAGMA foreign_keys = OFF;\nBEGIN;\n" + rebuild + "COMMIT;\nPRAGMA foreign_keys = ON;"},
		"children put back":                 {family, "CREATE TABLE kept AS SELECT * FROM player;\n" + rebuild + "INSERT INTO player SELECT * FROM kept;\nDROP TABLE kept;"},
		"deliberate removals":               {family, "DELETE FROM team WHERE city IS NULL;", "ALTER TABLE player RENAME TO member;", "DROP TABLE team;\nDROP TABLE member;"},
		"a delete, then a rebuild":          {single, "DELETE FROM team WHERE city IS NULL;\n" + strings.Replace(rebuild, "city TEXT", "city TEXT NOT NULL", 1)},
		"a copy made one migration earlier": {single, newTeam + copyAll, swap},
		"a CHECK that the default meets":    {"CREATE TABLE a(state TEXT NOT NULL DEFAULT 'new');", "CREATE TABLE b(state CHECK (state IN ('new', 'old')));\nINSERT INTO b SELECT * FROM a;"},
		"starting afresh":                   {indexed, "DROP TABLE team;\n" + single},
		"add, backfill, tighten": {single, "ALTER TABLE team ADD code;", "UPDATE team SET code = 'c' || id;", "CREATE UNIQUE INDEX i ON team(code);",
			"UPDATE team SET city = '' WHERE city IS NULL;", "ALTER TABLE team ALTER COLUMN city SET NOT NULL;"},
		"a copy that filters":                 {single, newTeam + "INSERT INTO new SELECT * FROM team WHERE city <> '';\n" + swap},
		"values that are changed on purpose":  {single, newTeam + "INSERT INTO new SELECT id, trim(name), city FROM team;\nUPDATE new SET city = 'x';\n" + swap},
		"a column that replaces another":      {single, "CREATE TABLE new(id INTEGER PRIMARY KEY, name);\nINSERT INTO new (id, name) SELECT id, city FROM team;\n" + swap},
		"a rebuild that adds a row":           {single, newTeam + copyAll + "INSERT INTO new (name) VALUES ('extra');\n" + swap},
		"numbers that become text":            {"CREATE TABLE team(a INT, b REAL);", "CREATE TABLE new(a TEXT, b TEXT);\n" + copyAll + swap},
		"a search index that is filled later": {single, "CREATE VIRTUAL TABLE f USING fts4(name, content=team);", "INSERT INTO f(f) VALUES ('rebuild');"},
		"a pragma whose loss changes nothing": {single, "PRAGMA foreign_keys = OFF;\n" + rebuild + "PRAGMA foreign_keys = ON;"},
		"a tree with a root":                  {"CREATE TABLE a(id INTEGER PRIMARY KEY, up REFERENCES a);", "CREATE TABLE b(id NOT NULL);\nINSERT INTO b SELECT (SELECT id FROM a WHERE up IS NULL LIMIT 1) FROM a;"},
		"seed rows with ids":                  {single, "INSERT INTO team VALUES (1, 'a', 'b');"},
		"text that is JSON":                   {single, "UPDATE team SET name = coalesce(json_extract(city, '$.n'), name);"},
		"an index made again later":           {indexed, rebuild, "CREATE INDEX by_city ON team(city);"},
		"an index under a new name":           {indexed, rebuild + "CREATE INDEX team_city ON team(city, name);"},
		"an index dropped on purpose":         {indexed, "DROP INDEX by_city;\n" + rebuild},
		"an index on a dropped column":        {indexed, "CREATE TABLE new(id INTEGER PRIMARY KEY, name);\nINSERT INTO new SELECT id, name FROM team;\n" + swap},
		"mended later":                        {"CREATE VIEW v AS SELECT * FROM team;\nCREATE TABLE b(x REFERENCES team);\nINSERT INTO b VALUES (1);", single + "\nINSERT INTO team VALUES (1, 'a', 'b');"},
		"foreign words that are names":        {"-- SERIAL ENGINE=x\nCREATE TABLE now(serial TEXT DEFAULT 'now() ::', engine, comment TEXT, key VARCHAR(9), after INT, \"auto_increment\" UUID);\nINSERT INTO now(serial) VALUES (1);"},
		"a down in other words":               {single, "ALTER TABLE team ADD x;" + down + newTeam + "INSERT INTO new SELECT id, name, city FROM team;\n" + swap},
		"empty downs":                         {single + down, "CREATE TABLE b(x);" + down + "SELECT 'down SQL query';"},
		"pragmas that work":                   {noTx + "PRAGMA page_size = 8192;\nVACUUM;\nPRAGMA journal_mode = WAL;", "PRAGMA user_version = 2;\nPRAGMA defer_foreign_keys = ON;\nPRAGMA foreign_key_check;"},
		"virtual and generated":               {"CREATE VIRTUAL TABLE docs USING fts4(x);\nCREATE VIRTUAL TABLE terms USING fts4aux(docs);\nCREATE TABLE a(x, y AS (x));"},
		"a comment that names the check":      {single, "-- sqlsnap:ignore populated, lost-object: the table is still empty everywhere\nALTER TABLE team ADD a NOT NULL;"},
	} {
		t.Run(name, func(t *testing.T) { expect(t, planOf(t, migrator.Options{}, ups...), Options{}) })
	}
}

func TestNotesFailNothing(t *testing.T) {
	const counted = "CREATE TABLE team(id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL COLLATE NOCASE, city TEXT);"
	for want, ups := range map[string]list{
		"have duplicates":          {single, "CREATE UNIQUE INDEX i ON team(name);"},
		"the new value already":    {family, "UPDATE team SET name = 'b' WHERE name = 'a';"},
		"resets its AUTOINCREMENT": {counted, strings.Replace(counted, "team", "new", 1) + "\n" + copyAll + swap},
		"also drops COLLATE NOCASE of name and AUTOINCREMENT of id": {counted, strings.Replace(rebuild, "city TEXT)", "city TEXT) STRICT", 1)},
		"does not name":       {single, strings.Replace(rebuild, "city TEXT", "city TEXT CHECK (city IN ('a', 'b'))", 1)},
		"is in double quotes": {single, `UPDATE team SET city = "Oslo";`},
	} {
		r := expect(t, planOf(t, migrator.Options{}, ups...), Options{Strict: true})
		if len(r.Notes) != 1 || !strings.Contains(r.Notes[0].Message, want) || !r.OK {
			t.Errorf("got %+v, want %s", r.Notes, want)
		}
	}
}

func TestALongShippedFailureIsANote(t *testing.T) {
	fsys := fstest.MapFS{}
	for version, up := range map[string]string{"20230101": single, "20230102": "ALTER TABLE team ADD a NOT NULL;", "20240101": "ALTER TABLE team ADD b NOT NULL;"} {
		fsys[version+"_m.sql"] = &fstest.MapFile{Data: []byte(up)}
	}
	plan, err := migrator.Load(migrator.Options{FS: fsys})
	if err != nil {
		t.Fatal(err)
	}
	if r := expect(t, plan, Options{}, "populated 20240101:1 "); len(r.Notes) != 1 {
		t.Error(r.Notes)
	}
}

func TestOptions(t *testing.T) {
	plan := planOf(t, migrator.Options{}, family, "ALTER TABLE team ADD a NOT NULL;", "DROP TABLE team;\nCREATE TABLE team(id INTEGER PRIMARY KEY);")
	if r := expect(t, plan, Options{}, "populated 2:2 ", "data-loss 3:2 "); !r.OK {
		t.Error("warnings failed the run")
	}
	if r := expect(t, plan, Options{Since: "2", Strict: true}, "data-loss 3:2 "); r.OK {
		t.Error("a warning passed --strict")
	}
	expect(t, plan, Options{Skip: list{"data-loss"}}, "populated 2:2 ")
	expect(t, planOf(t, migrator.Options{ForeignKeys: new(false)}, family, rebuild), Options{})
	declared := migrator.Options{Functions: list{"ulid", "now"}, Collations: list{"human"}}
	expect(t, planOf(t, declared, "CREATE TABLE a(x DEFAULT (ulid()), y COLLATE human DEFAULT (now()));"), Options{})
}

func TestUnfilledTablesAreReported(t *testing.T) {
	r := expect(t, planOf(t, migrator.Options{}, single+"\nCREATE TABLE odd(x NOT NULL CHECK (x <> x));", "ALTER TABLE odd ADD y NOT NULL;"), Options{})
	if got := fmt.Sprint(r.Rows); !strings.HasPrefix(got, "{2 1 [{odd 2_m.sql ") || !strings.Contains(got, "CHECK (x <> x)") {
		t.Error(got)
	}
}

func TestRealRows(t *testing.T) {
	live := filepath.Join(t.TempDir(), "live.db")
	if err := planOf(t, migrator.Options{}, family).Build(t.Context(), live); err != nil {
		t.Fatal(err)
	}
	conn, err := sqlite.Open(sqlite.URI(live, "_journal=WAL"), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if err := conn.Exec("INSERT INTO team VALUES (1, 'a', 'x'), (2, 'b', 'x'); INSERT INTO player VALUES (1, 1); BEGIN; DELETE FROM player"); err != nil {
		t.Fatal(err)
	}
	from := func(up string, want ...string) {
		t.Helper()
		r := expect(t, planOf(t, migrator.Options{}, family, up), Options{From: live}, want...)
		if *r.Pending != 1 || r.OK != (len(want) == 0) {
			t.Errorf("%d pending, ok %v", *r.Pending, r.OK)
		}
	}
	from("ALTER TABLE team ADD x;")
	from("CREATE UNIQUE INDEX i ON team(city);", "apply 2:2 UNIQUE")
	from(rebuild, "data-loss 2:4 1 row of player", "data-loss 2:4 rows of player")
	from("CREATE TABLE new(id INTEGER PRIMARY KEY, team_id);\nINSERT INTO new (id) SELECT id FROM player;\nDROP TABLE player;\nALTER TABLE new RENAME TO player;",
		"data-loss 2:4 does not copy team_id, in 1 row", "data-loss 2:4 does not copy team_id")
	expect(t, planOf(t, migrator.Options{}, family+"\nCREATE INDEX added_later ON team(city);"), Options{From: live}, "drift live.db:0 index added_later is missing")
	from("DELETE FROM team;", "integrity live.db:0 player has 1 row")
	if err := conn.Exec("ROLLBACK; INSERT INTO goose_db_version (version_id, is_applied) VALUES (3, 1)"); err != nil {
		t.Fatal(err)
	}
	expect(t, planOf(t, migrator.Options{}, family, "SELECT 1;", "SELECT 1;"), Options{From: live}, "files 2:0 -allow-missing")
	if teams, err := sqlite.Int(conn, "SELECT count(*) FROM team"); teams != 2 {
		t.Errorf("the original has %d teams (%v)", teams, err)
	}
}
