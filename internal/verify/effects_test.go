package verify

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

const (
	tagged = "CREATE TABLE tag(id INTEGER PRIMARY KEY, name TEXT NOT NULL, code TEXT);\n" +
		"CREATE TABLE label(tag_id NOT NULL REFERENCES tag ON DELETE CASCADE, post);"
	moods    = "CREATE TABLE cat(id INTEGER PRIMARY KEY, mood INTEGER CHECK (mood IN (1, 2, 3, 4, 5)));"
	ports    = "CREATE TABLE port(id INTEGER PRIMARY KEY, name TEXT);\nINSERT INTO port(name) SELECT city FROM team;\nALTER TABLE team ADD port_id;\n"
	searched = "CREATE TABLE note(id INTEGER PRIMARY KEY, body TEXT, hidden);\nCREATE VIRTUAL TABLE f USING fts5(body, content=note, content_rowid=id);"
	index    = "INSERT INTO f(rowid, body) VALUES (new.id, new.body);"
	unindex  = "INSERT INTO f(f, rowid, body) VALUES ('delete', old.id, old.body);"
)

func on(name, event, body string) string {
	return trigger(fmt.Sprintf("CREATE TRIGGER %s %s BEGIN %s END;", name, event, body))
}

// says wants exactly these findings and notes, each as "severity check words".
func says(t *testing.T, r *Report, want ...string) {
	t.Helper()
	var got []string
	for _, f := range slices.Concat(r.Findings, r.Notes) {
		got = append(got, f.Severity+" "+f.Check+" "+f.Message)
	}
	matches := func(got, want string) bool {
		words := strings.SplitN(want, " ", 3)
		return strings.HasPrefix(got, words[0]+" "+words[1]) && strings.Contains(got, words[2])
	}
	if !slices.EqualFunc(got, want, matches) {
		t.Errorf("got:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func run(t *testing.T, plan *migrator.Plan, opts Options) *Report {
	t.Helper()
	r, err := Run(t.Context(), plan, opts)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestEffectsOnMadeUpRows(t *testing.T) {
	if slices.Contains(sqlite.MissingTags(), "sqlite_fts5") {
		t.Skip("needs the tag sqlite_fts5")
	}
	const dedupe = "DELETE FROM tag WHERE id NOT IN (SELECT min(id) FROM tag GROUP BY name);"
	added := on("added", "AFTER INSERT ON note", index)
	removed := on("removed", "AFTER DELETE ON note", unindex)
	for name, c := range map[string]struct{ ups, want list }{
		"NULLs in a group": {list{single, "DELETE FROM team WHERE rowid NOT IN (SELECT max(rowid) FROM team GROUP BY name, lower(city));"}, list{"warning data-loss their city is NULL"}},
		"NULLs in a window": {
			list{single, "WITH n AS (SELECT id, row_number() OVER (PARTITION BY t.city ORDER BY id) AS n FROM team t) DELETE FROM team WHERE id IN (SELECT id FROM n WHERE n > 1);"},
			list{"warning data-loss their city is NULL"}},
		"NULLs in a copy":             {list{single, newTeam + "INSERT INTO new SELECT * FROM team GROUP BY city;\n" + swap}, list{"warning data-loss their city is NULL"}},
		"NULLs that count as a value": {list{single, "DELETE FROM team WHERE id NOT IN (SELECT min(id) FROM team GROUP BY coalesce(city, ''));"}, nil},
		"a self-join, which spares NULLs": {
			list{single, "DELETE FROM team WHERE id IN (SELECT a.id FROM team a JOIN team b ON a.city = b.city AND a.id > b.id);"}, nil},
		"duplicates with children": {list{tagged, dedupe}, list{"warning data-loss deletes rows of label"}},
		"children moved first": {
			list{tagged, "CREATE INDEX i ON tag(name);\nUPDATE label SET tag_id = (SELECT min(b.id) FROM tag a JOIN tag b ON a.name = b.name WHERE a.id = tag_id);\n" + dedupe}, nil},
		"a plain DELETE": {list{tagged, "DELETE FROM tag WHERE code = 'old';"}, list{"note data-loss deletes rows of label"}},
		"seeding again":  {list{tagged, "DELETE FROM tag;\nINSERT INTO tag VALUES (1, 'a', 'b');"}, list{"warning data-loss deletes rows of label"}},
		"REPLACE":        {list{tagged + "\nINSERT INTO tag VALUES (1, 'a', 'b');", "REPLACE INTO tag VALUES (1, 'A', 'b');"}, list{"warning data-loss replacing a row of tag"}},
		"an upsert":      {list{tagged + "\nINSERT INTO tag VALUES (1, 'a', 'b');", "INSERT INTO tag VALUES (1, 'A', 'b') ON CONFLICT DO UPDATE SET name = 'A';"}, nil},
		"children that are put back": {
			list{tagged, "CREATE TABLE kept AS SELECT * FROM label;\nREPLACE INTO tag SELECT * FROM tag;\nINSERT INTO label SELECT * FROM kept;\nDROP TABLE kept;"}, nil},
		"UPDATE OR REPLACE":      {list{family, "UPDATE OR REPLACE team SET name = 'x';"}, list{"warning data-loss rows of player", "note data-loss REPLACE deletes rows of team"}},
		"a trigger that deletes": {list{single + "\nCREATE TABLE log(x);" + on("t", "AFTER UPDATE ON team", "DELETE FROM log;"), "UPDATE team SET city = 'x';"}, list{"note data-loss t also deletes rows of log"}},
		"a trigger that restamps": {
			list{single + on("t", "AFTER UPDATE ON team", "UPDATE team SET city = unixepoch('subsec') WHERE id = new.id;"), "UPDATE team SET name = trim(name);"},
			list{"note data-loss t overwrites city"}},
		"a subquery that hides the row": {list{single, ports + "UPDATE team SET port_id = (SELECT p.id FROM port p, team t WHERE p.name = t.city LIMIT 1);"}, list{"warning data-loss same port_id"}},
		"a name that the subquery has":  {list{single, ports + "UPDATE team SET port_id = (SELECT id FROM port WHERE port.name = name);"}, list{"warning data-loss same port_id"}},
		"UPDATE FROM its own table":     {list{single, ports + "UPDATE team SET port_id = p.id FROM port p JOIN team t ON t.city = p.name;"}, list{"warning data-loss same port_id", "note populated reads through"}},
		"one value on purpose":          {list{single, ports + "UPDATE team SET port_id = (SELECT min(id) FROM port);"}, nil},
		"a scan for each row":           {list{single, ports + "UPDATE team SET port_id = (SELECT p.id FROM port AS p WHERE p.name = team.city);"}, list{"note populated reads through port"}},
		"a date cast to a number": {
			list{single, newTeam + "INSERT INTO new SELECT id, name, CAST(team.city AS DATETIME) FROM team;\n" + swap},
			list{"warning data-loss city keeps only the number", "warning dialect CAST"}},
		"a backfill before a swap": {
			list{single, "UPDATE team SET city = '' WHERE city IS NULL;\n" + newTeam + "INSERT INTO new SELECT id, city, name FROM team;\n" + swap},
			list{"warning data-loss puts the values of city into name"}},
		"a backfill after a forgotten column": {
			list{single, newTeam + "INSERT INTO new(id, name) SELECT id, name FROM team;\n" + swap + "UPDATE team SET city = '' WHERE city IS NULL;"},
			list{"warning data-loss does not copy city"}},
		"a forgotten column that is filled anew": {list{single, newTeam + "INSERT INTO new(id, name) SELECT id, name FROM team;\n" + swap + "UPDATE team SET city = name;"}, nil},
		"a name as text in a CASE":               {list{single, "UPDATE team SET city = CASE WHEN city IS NULL THEN '' ELSE 'city' END;"}, list{"warning data-loss the text 'city'"}},
		"a name as text behind a star": {
			list{single, newTeam + "WITH t AS (SELECT id, name, 'city' FROM team) INSERT INTO new SELECT * FROM t;\n" + swap},
			list{"warning data-loss puts 'city' in place"}},
		"a name as text for its heir": {list{single, "ALTER TABLE team ADD town;\nUPDATE team SET town = 'city';\nALTER TABLE team DROP city;"}, list{"warning data-loss town gets only the text 'city'"}},
		"a fallback that comes first": {list{single, "UPDATE team SET city = coalesce('', city);"}, list{"warning data-loss its first argument"}},
		"a move that keeps only the key": {
			list{single, newTeam + "INSERT INTO new(id, name) SELECT id, '' FROM team;\nDROP TABLE team;"},
			list{"warning data-loss does not copy city"}},
		"a move that loses an index": {
			list{single + "\nCREATE UNIQUE INDEX one ON team(name);", newTeam + copyAll + "DROP TABLE team;"}, list{"warning lost-object index one"}},
		"a move past recognition": {
			list{single, "CREATE TABLE code(hash);\nINSERT INTO code SELECT hex(name) FROM team;\nDROP TABLE team;"}, list{"note data-loss leaves out city"}},
		"a partial copy to another table": {
			list{single, "CREATE TABLE home(team, town);\nINSERT INTO home SELECT id, city FROM team WHERE id > 1;\nALTER TABLE team DROP city;"},
			list{"note data-loss its copy in home.town leaves out"}},
		"all rows folded into one": {
			list{single, "CREATE TABLE kv(v);\nINSERT INTO kv SELECT json_group_object(name, city) FROM team;\nDROP TABLE team;"}, nil},
		"a lost index whose table is renamed and rebuilt later": {
			list{single + "\nCREATE INDEX i ON team(city);", rebuild, "ALTER TABLE team RENAME TO club;", strings.ReplaceAll(rebuild, "team", "club")},
			list{"warning lost-object index i"}},
		"one column twice, and then renamed": {
			list{single, newTeam + "INSERT INTO new(id, name, city) SELECT id, name, name FROM team;\n" + swap + "ALTER TABLE team RENAME name TO title;"},
			list{"warning data-loss puts the values of name into city"}},
		"a star that shifts the last column": {
			list{single, strings.Replace(newTeam, "city", "ground TEXT, city", 1) + "INSERT INTO new SELECT *, NULL FROM team;\n" + swap},
			list{"warning data-loss puts NULL in place of the values of city"}},
		"a merge under new keys": {list{single + "\n" + newTeam, "INSERT INTO new(name, city) SELECT name, city FROM team;\nDROP TABLE team;"}, nil},
		"a merge by REPLACE":     {list{single + "\n" + newTeam, "REPLACE INTO new SELECT * FROM team;\nDROP TABLE team;"}, list{"note data-loss REPLACE overwrites rows of new"}},
		"a backup that is thrown away": {
			list{single, "CREATE TABLE kept AS SELECT * FROM team;\nDELETE FROM team;\nDROP TABLE kept;"}, list{"warning data-loss never put back"}},
		"a loss that no statement names": {
			list{single, "ALTER TABLE team RENAME city TO old;\nALTER TABLE team ADD city TEXT;\nUPDATE team SET old = city;\nALTER TABLE team DROP old;"},
			list{"warning data-loss sets values of team.city to NULL"}},
		"a column that becomes generated": {
			list{single, strings.Replace(newTeam, "city TEXT", "city TEXT AS (name)", 1) + "INSERT INTO new SELECT id, name FROM team;\n" + swap},
			list{"note data-loss team.city a generated column"}},
		"a listed value that a CASE forgets": {list{moods, "UPDATE cat SET mood = CASE mood WHEN 1 THEN 2 WHEN 2 THEN 1 WHEN 3 THEN 3 WHEN 4 THEN 4 END;"}, list{"warning data-loss gives NULL for 5"}},
		"a listed value that fails a CASE": {
			list{strings.Replace(moods, "CHECK", "NOT NULL CHECK", 1), "UPDATE cat SET mood = CASE mood WHEN 1 THEN 2 WHEN 2 THEN 1 WHEN 3 THEN 3 WHEN 4 THEN 4 END;"},
			list{"warning populated fails on 5"}},
		"a listed value below zero": {list{strings.Replace(moods, "5", "-1", 1), "ALTER TABLE cat ADD x CHECK (mood > 0);"}, list{"warning populated fails on -1"}},
		"a seed from a SELECT":      {list{single, "INSERT INTO team SELECT 1, 'a', 'b';"}, list{"note populated has taken that id"}},
		"a backfill under an older name": {
			list{single, "UPDATE team SET city = '' WHERE city IS NULL;", "ALTER TABLE team RENAME city TO town;", strings.Replace(rebuild, "city TEXT", "town TEXT NOT NULL", 1)},
			list{"note populated since an earlier migration filled"}},
		"a dropped column":         {list{single, "ALTER TABLE team DROP city;"}, list{"note data-loss team.city is dropped"}},
		"a column moved earlier":   {list{single, "ALTER TABLE team ADD town TEXT;\nUPDATE team SET town = city;", "ALTER TABLE team DROP city;"}, nil},
		"a column renamed by hand": {list{single, "ALTER TABLE team ADD town TEXT;\nALTER TABLE team DROP city;"}, list{"note data-loss town looks like a rename"}},
		"a table renamed by hand":  {list{single, newTeam + "DROP TABLE team;"}, list{"note data-loss new looks like a rename"}},
		"a forgotten column": {
			list{single, "CREATE TEMP TABLE kept AS SELECT * FROM team;\nDROP TABLE team;\nCREATE TABLE team(id INTEGER PRIMARY KEY, name TEXT NOT NULL);\nINSERT INTO team SELECT id, name FROM kept;\nDROP TABLE kept;"},
			list{"note data-loss leaves out the column city"}},
		"an index that keeps old words": {list{searched + added + removed + on("changed", "AFTER UPDATE ON note", index)}, list{"warning search-index after UPDATE on note, the trigger changed"}},
		"an index that misses updates":  {list{searched + added + removed}, list{"note search-index on UPDATE"}},
		"an index of some rows": {list{searched + on("added", "AFTER INSERT ON note WHEN new.hidden IS NULL", index) + on("removed", "AFTER DELETE ON note WHEN old.hidden IS NULL", unindex) +
			on("leaves", "BEFORE UPDATE ON note WHEN old.hidden IS NULL", unindex) + on("enters", "AFTER UPDATE ON note WHEN new.hidden IS NULL", index)}, nil},
		"a log that wants more": {
			list{single + "\nCREATE TABLE log(what, who NOT NULL);" + on("t", "AFTER DELETE ON team", "INSERT INTO log(what) VALUES (old.name);")},
			list{"warning broken-object DELETE on team fails in the trigger t: NOT NULL"}},
		"a changed default": {
			list{"CREATE TABLE team(a INT DEFAULT 1);", "CREATE TABLE new(a INT DEFAULT 0, b);\nINSERT INTO new(a) SELECT a FROM team;\n" + swap},
			list{"note lost-object DEFAULT of a from 1 to 0"}},
		"NOT NULL dropped on purpose": {list{single, strings.Replace(rebuild, " NOT NULL", "", 1)}, nil},
		"a key that is INT":           {list{single, strings.Replace(rebuild, "INTEGER", "INT", 1)}, list{"warning lost-object no longer numbers"}},
		"a quoted default":            {list{single, `ALTER TABLE team ADD made DEFAULT "CURRENT_TIMESTAMP";`}, list{"warning quoted-string team.made"}},
		"a skipped table":             {list{single, "CREATE TABLE IF NOT EXISTS team(id INTEGER PRIMARY KEY, coach);"}, list{"warning lost-object lacks column team.coach"}},
		"an older form, skipped":      {list{single, "CREATE TABLE IF NOT EXISTS team(id INTEGER PRIMARY KEY);"}, nil},
		"an empty default as JSON":    {list{"CREATE TABLE a(x TEXT NOT NULL DEFAULT '', y);", "UPDATE a SET y = x ->> 'y';"}, list{"warning populated own default"}},
		"a narrowed list": {
			list{"CREATE TABLE team(a CHECK (a IN (1, 2, 3)));", "CREATE TABLE new(a CHECK (a IN (1, 2)));\n" + copyAll + swap},
			list{"warning populated fails on 3, which the old CHECK allows"}},
		"a temporary table of an earlier migration": {list{"CREATE TEMP TABLE ids(x);", "CREATE TABLE a AS SELECT x FROM ids;"}, list{"warning ignored-pragma temporary table ids"}},
		"a down that rows fail": {
			list{single, "ALTER TABLE team ALTER COLUMN name DROP NOT NULL;" + down + "ALTER TABLE team ALTER COLUMN name SET NOT NULL;"},
			list{"note down rows that the up allows"}},
		"what follows from a failure": {list{"CREATE TABLE a(x,);", "CREATE VIEW v AS SELECT x FROM a;\nCREATE VIEW w AS SELECT nope;"}, list{"error apply syntax", "error broken-object view w"}},
	} {
		t.Run(name, func(t *testing.T) { says(t, run(t, planOf(t, migrator.Options{}, c.ups...), Options{}), c.want...) })
	}
}

func TestEffectsOnRealRows(t *testing.T) {
	const tables = single + "\nCREATE TABLE city(name TEXT PRIMARY KEY);"
	live := filepath.Join(t.TempDir(), "live.db")
	if err := planOf(t, migrator.Options{}, tables).Build(t.Context(), live); err != nil {
		t.Fatal(err)
	}
	conn, err := sqlite.Open(sqlite.URI(live), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if err := conn.Exec("INSERT INTO team VALUES (1, '1 kg', '2024-01-31'), (2, '2 kg', '31.1.2024'), (3, '3', NULL); INSERT INTO city VALUES ('2024-01-31')"); err != nil {
		t.Fatal(err)
	}
	const joined = "SELECT team.* FROM team JOIN city ON city.name = team.city;\n"
	for name, c := range map[string]struct{ up, warning, lost string }{
		"NULL from a conversion":       {up: "UPDATE team SET city = date(city);", warning: "city gives NULL in 1 row"},
		"the same into a new column":   {up: "ALTER TABLE team ADD day;\nUPDATE team AS t SET day = date(t.city) WHERE id > 0;\nALTER TABLE team DROP city;", warning: "city gives NULL in 1 row"},
		"the same while it stays":      {up: "ALTER TABLE team ADD day;\nUPDATE team SET day = date(city);"},
		"the same in a copy":           {up: newTeam + "INSERT INTO new SELECT id, name, date(city) FROM team;\n" + swap, warning: "city gives NULL in 1 row"},
		"a CASE without ELSE":          {up: "UPDATE team SET city = CASE city WHEN '2024-01-31' THEN 'x' END;", warning: "city gives NULL"},
		"text cut to a number":         {up: "UPDATE team SET name = CAST(name AS INTEGER);", warning: "begins with in 2 rows"},
		"values that collapse":         {up: "UPDATE team SET name = substr(name, 9);", warning: "different values into one in 3 rows"},
		"a constant":                   {up: "UPDATE team SET name = 'x', city = NULL;"},
		"a join":                       {up: newTeam + "INSERT INTO new " + joined + swap, warning: "loses 2 of its 3 rows", lost: "team 2"},
		"a join into another table":    {up: newTeam + "INSERT INTO new " + joined + "DROP TABLE team;", warning: "move of team loses 2", lost: "team 2"},
		"a loss that new rows conceal": {up: "DELETE FROM team WHERE id = 1;\nINSERT INTO team VALUES (7, 'a', 'b');", lost: "team 1"},
		"a rename":                     {up: "ALTER TABLE team RENAME TO squad;"},
	} {
		t.Run(name, func(t *testing.T) {
			r := run(t, planOf(t, migrator.Options{}, tables, c.up), Options{From: live})
			r.Notes = nil
			if c.warning == "" {
				says(t, r)
			} else {
				says(t, r, "warning data-loss "+c.warning)
			}
			lost := ""
			for _, table := range *r.LostRows {
				lost += fmt.Sprint(table.Table, " ", table.Lost)
			}
			if lost != c.lost {
				t.Errorf("lost %q, want %q", lost, c.lost)
			}
		})
	}
}

func TestAPlainRunnerMayWrapAFile(t *testing.T) {
	files := fstest.MapFS{"1_a.sql": {Data: []byte(family)}, "2_b.sql": {Data: []byte("PRAGMA foreign_keys = OFF;\n" + rebuild)}}
	for noTxWrap, want := range map[bool]list{false: {"note ignored-pragma cascades to player"}, true: nil} {
		plan, err := migrator.Load(migrator.Options{FS: files, NoTxWrap: noTxWrap})
		if err != nil {
			t.Fatal(err)
		}
		r := run(t, plan, Options{Skip: list{"lost-object"}})
		says(t, r, want...)
	}
}
