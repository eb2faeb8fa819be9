package verify

import (
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
)

func TestNotInOverANull(t *testing.T) {
	const tables = single + "CREATE TABLE fan(id INTEGER PRIMARY KEY, team INT, first INT NOT NULL); CREATE TABLE idle(id);"
	const remove = "DELETE FROM team WHERE id NOT IN "
	for sql, isNoted := range map[string]bool{
		remove + "(SELECT team FROM fan);":                                             true,
		remove + "(SELECT DISTINCT f.team FROM fan f WHERE first > 1);":                true,
		remove + "(SELECT first FROM fan UNION SELECT max(team) FROM fan);":            true,
		remove + "(SELECT f.id FROM team t LEFT JOIN fan f ON f.first = t.id);":        true,
		remove + "(SELECT team FROM fan WHERE team > 0 OR first > 0);":                 true,
		"UPDATE team SET city = 'x' WHERE NOT (id IN (SELECT team FROM fan));":         true,
		"INSERT INTO idle SELECT id FROM team WHERE id NOT IN (SELECT team FROM fan);": true,
		remove + "(SELECT first FROM fan);":                                            false,
		remove + "(SELECT min(id) FROM fan GROUP BY team);":                            false,
		remove + "(SELECT rowid FROM fan);":                                            false,
		remove + "(SELECT coalesce(team, 0) FROM fan);":                                false,
		remove + "(SELECT team FROM fan WHERE team IS NOT NULL);":                      false,
		remove + "(SELECT f.team FROM fan f JOIN team t ON t.id = f.team);":            false,
		"DELETE FROM team WHERE id IN (SELECT team FROM fan);":                         false,
		"DELETE FROM fan WHERE team IS NULL;" + remove + "(SELECT team FROM fan);":     false,
		"CREATE TABLE kept AS SELECT id FROM fan;" + remove + "(SELECT id FROM kept);": false,
	} {
		t.Run(sql, func(t *testing.T) {
			var want list
			if isNoted {
				want = list{"note populated NOT IN is true of no row once fan."}
			}
			says(t, run(t, planOf(t, migrator.Options{}, tables, sql), Options{Skip: list{"data-loss"}}), want...)
		})
	}
}

func TestSQLThatDoesNotDoWhatItSays(t *testing.T) {
	const places = "CREATE VIRTUAL TABLE my_places USING fts4(name);"
	for name, c := range map[string]struct {
		ups, want list
		sqlite    string
	}{
		"a shadow table of an R*Tree": {ups: list{"CREATE VIRTUAL TABLE box USING rtree(id, a, b);", "DROP TABLE box_node;"}, want: list{"error broken-object box_node is a shadow table"}},
		"a shadow table":              {ups: list{places, "DROP TABLE my_places_docsize;"}, want: list{"error broken-object my_places_docsize is a shadow table"}},
		"one after its owner":         {ups: list{places, "DROP TABLE my_places; DROP TABLE IF EXISTS my_places_docsize;"}, want: list{"note data-loss go nowhere"}},
		"brackets as a default":       {ups: list{"CREATE TABLE a(tags DEFAULT []);"}, want: list{"warning quoted-string gets the text ''"}},
		"a word as a default":         {ups: list{single, "ALTER TABLE team ADD made DEFAULT now;"}, want: list{"note quoted-string gets the text 'now'"}},
		"a column as a default":       {ups: list{`CREATE TABLE a(x, y DEFAULT "x");`}, want: list{"note quoted-string gets the text 'x'"}},
		"sound defaults":              {ups: list{`CREATE TABLE a(x DEFAULT '[]', y DEFAULT "new", z DEFAULT true, w DEFAULT CURRENT_TIME);`}},
		"JSON in an old SQLite":       {ups: list{"SELECT * FROM json_each('[]'), json_tree('[]');"}, sqlite: "3.37", want: list{"note version JSON support is optional"}},
		"JSON where it is always":     {ups: list{"SELECT json_quote(1);"}, sqlite: "3.38"},
	} {
		t.Run(name, func(t *testing.T) {
			says(t, run(t, planOf(t, migrator.Options{}, c.ups...), Options{SQLite: c.sqlite}), c.want...)
		})
	}
}

func TestDroppingTwoParentsOfOneChild(t *testing.T) {
	const league = "CREATE TABLE league(id INTEGER PRIMARY KEY);\nALTER TABLE player ADD league REFERENCES league ON DELETE CASCADE;"
	const parentsFirst = "DROP TABLE team;\nDROP TABLE league;\nDROP TABLE player;"
	expect(t, planOf(t, migrator.Options{}, family, league, parentsFirst), Options{}, "populated 3:3 even without rows")
	expect(t, planOf(t, migrator.Options{ForeignKeys: new(true)}, family, league, parentsFirst), Options{}, "apply 3:3 drop each table before")
	expect(t, planOf(t, migrator.Options{ForeignKeys: new(false)}, family, league, parentsFirst), Options{})
}
