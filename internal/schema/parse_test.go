package schema

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// pragmas describe the table ?1 in the words of [modelled].
var pragmas = []string{
	`SELECT format('options %d %d', strict, wr) FROM pragma_table_list(?1)`,
	`SELECT format('column %d %s type %s notnull %d key %d hidden %d', cid, name, type, "notnull", pk, hidden) FROM pragma_table_xinfo(?1)`,
	`SELECT 'rowid ' || name FROM pragma_table_xinfo(?1) WHERE pk AND NOT EXISTS (SELECT 1 FROM pragma_index_list(?1) WHERE origin = 'pk')`,
	`SELECT format('reference %s to %s(%s) %s, %s', group_concat("from"), "table", group_concat("to"), on_update, on_delete) FROM pragma_foreign_key_list(?1) GROUP BY id`,
	`SELECT 'unique ' || group_concat(format('%s %s %d', x.name, lower(iif(x.name IS NULL, '', coll)), "desc"))
		FROM pragma_index_list(?1) AS i, pragma_index_xinfo(i.name) AS x WHERE "unique" AND key GROUP BY i.name`,
}

func bit(set bool) int {
	if set {
		return 1
	}
	return 0
}

func modelled(t *Table) (lines []string) {
	add := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	add("options %d %d", bit(t.Strict), bit(t.WithoutRowid))
	for i, c := range t.Columns {
		add("column %d %s type %s notnull %d key %d hidden %d", i, c.Name, c.Type, bit(c.NotNull), c.Key, 2*bit(c.Generated)+bit(c.Stored))
		if c.IsRowid {
			add("rowid %s", c.Name)
		}
	}
	for _, key := range t.ForeignKeys {
		add("reference %s to %s(%s) %s, %s", strings.Join(key.From, ","), key.Parent, strings.Join(key.To, ","), cmp.Or(key.OnUpdate, "NO ACTION"), cmp.Or(key.OnDelete, "NO ACTION"))
	}
	for _, key := range t.Uniques {
		if !key.Primary || t.WithoutRowid || t.HasHiddenRowid() {
			add("unique %s", modelledTerms(t, key))
		}
	}
	return lines
}

func modelledTerms(t *Table, key Index) string {
	var terms []string
	for _, term := range key.Terms {
		name, collation := "", ""
		if term.IsColumn {
			name = term.Expression[0].Value()
			collation = cmp.Or(term.Collation, t.Column(name).Collation, "binary")
		}
		terms = append(terms, fmt.Sprintf("%s %s %d", name, sqltext.Fold(collation), bit(term.Descending)))
	}
	return strings.Join(terms, ",")
}

func ask(t *testing.T, conn *sqlite.Conn, query string, args ...any) (lines []string) {
	t.Helper()
	rows, err := conn.Query(query, args...)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	for _, row := range rows {
		lines = append(lines, row.Text(0))
	}
	return lines
}

// asSet drops repeats, since SQLite makes one index for keys that are alike.
func asSet(lines []string) string {
	slices.Sort(lines)
	return strings.Join(slices.Compact(lines), "\n")
}

func checkAgainstSQLite(t *testing.T, conn *sqlite.Conn, table *Table) {
	t.Helper()
	var reported []string
	for _, query := range pragmas {
		reported = append(reported, ask(t, conn, query, table.Name)...)
	}
	if diff := TextDiff("pragmas", asSet(reported), asSet(modelled(table))); diff != "" {
		t.Fatalf("%s\n%s", table.SQL, diff)
	}
	for i, written := range ask(t, conn, "SELECT ifnull(dflt_value, 'NULL') FROM pragma_table_xinfo(?)", table.Name) {
		if got := table.Columns[i].Default; !givesOneValue(t, conn, written, cmp.Or(got, "NULL")) {
			t.Fatalf("%s\nthe default %s is read as %s", table.SQL, written, got)
		}
	}
}

// givesOneValue takes a default as SQLite reports it, where a lone word is text, and an expression.
func givesOneValue(t *testing.T, conn *sqlite.Conn, written, expression string) bool {
	t.Helper()
	if written == expression {
		return true
	}
	if conn.Compile("SELECT "+written) != nil {
		written = sqltext.Literal(sqltext.Tokenize(written)[0].Value())
	}
	return ask(t, conn, fmt.Sprintf("SELECT iif((%s) IS (%s), 'same', '')", written, expression))[0] == "same"
}

// randomTable returns a definition of t, which SQLite may refuse. No two of its keys are on the same columns.
func randomTable(rng *rand.Rand) string {
	pick := func(options ...string) string { return options[rng.IntN(len(options))] }
	maybe := func(options ...string) string { return pick("", "", pick(options...)) }
	quoted := func(name string) string {
		return fmt.Sprintf(pick("%s", `"%s"`, "'%s'", "[%s]", "`%s`"), pick(name, strings.ToUpper(name)))
	}
	term := func(name string) string {
		return quoted(name) + maybe(" COLLATE NOCASE", " COLLATE 'binary'") + maybe(" ASC", " DESC")
	}
	reference := func() string {
		return " REFERENCES " + quoted("p") + maybe("(x)", `("X")`) + maybe(" ON DELETE CASCADE", " ON DELETE SET NULL", " MATCH FULL") +
			maybe(" ON UPDATE RESTRICT", " ON UPDATE SET DEFAULT", " ON UPDATE NO ACTION") + maybe(" DEFERRABLE INITIALLY DEFERRED", " NOT DEFERRABLE")
	}
	column := func(name string, extra ...string) string {
		clauses := []string{
			maybe(extra...), maybe(reference()), maybe(" NOT NULL", " NULL", " CONSTRAINT n NOT NULL ON CONFLICT IGNORE"),
			maybe(" COLLATE NOCASE", ` COLLATE "rtrim"`), maybe(" DEFERRABLE", " CHECK (1) /* , */", " CHECK (2) -- )\n"),
			maybe(" DEFAULT -1", " DEFAULT 'it''s'", " DEFAULT word", ` DEFAULT "a b"`, " DEFAULT ((1) + (2))", " DEFAULT NULL", " DEFAULT x'00'", " DEFAULT true", " DEFAULT + 1e3"),
		}
		rng.Shuffle(len(clauses), func(i, j int) { clauses[i], clauses[j] = clauses[j], clauses[i] })
		kind := pick("", " INTEGER", " integer", " INT", " TEXT", " ANY", ` "INTEGER"`, " 'text'", " INTEGER(8)", " DECIMAL(9, 2)", " UNSIGNED  BIG INT")
		return quoted(name) + kind + strings.Join(clauses, "")
	}
	return "CREATE TABLE " + quoted("t") + "(" +
		column("id", " PRIMARY KEY", " PRIMARY KEY DESC", " PRIMARY KEY ASC AUTOINCREMENT") + ", " + column("key", " UNIQUE") + ", " +
		column("c", " AS (1)", " GENERATED ALWAYS AS (2)", " GENERATED ALWAYS AS (3) STORED") +
		maybe(", PRIMARY KEY ("+term("id")+maybe(" AUTOINCREMENT")+")", ", PRIMARY KEY ("+term("key")+", "+term("id")+")") +
		maybe(", UNIQUE ("+term("c")+", "+term("id")+")") + maybe(", FOREIGN KEY ("+quoted("key")+")"+reference()) + ")" +
		maybe(" STRICT", " WITHOUT ROWID", " without rowid, strict") + ";" +
		maybe("CREATE UNIQUE INDEX i ON t("+term("c")+maybe(", id + 1 DESC")+")")
}

func TestRandomTablesAreReadAsSQLiteReadsThem(t *testing.T) {
	accepted := 0
	conn, _ := database(t, "")
	for seed := range uint64(1500) {
		if conn.Exec("DROP TABLE IF EXISTS t;"+randomTable(rand.New(rand.NewPCG(seed, 2)))) != nil {
			continue
		}
		s, err := Read(conn)
		if err != nil {
			t.Fatal(err)
		}
		checkAgainstSQLite(t, conn, s.Table("t"))
		accepted++
	}
	if accepted < 500 {
		t.Errorf("SQLite took only %d tables", accepted)
	}
}

func TestAwkwardTablesAreReadAsSQLiteReadsThem(t *testing.T) {
	for name, definition := range map[string]string{
		"descending key":                  "(id INTEGER PRIMARY KEY DESC)",
		"descending key of the table":     "(id INTEGER, PRIMARY KEY (id DESC))",
		"AUTOINCREMENT within the key":    "(id INTEGER, PRIMARY KEY (id AUTOINCREMENT))",
		"generated without a type":        "(a, b GENERATED ALWAYS AS (a))",
		"edited by hand":                  `(a); PRAGMA writable_schema = ON; UPDATE sqlite_master SET sql = 'create table if not exists T(a NOT NULL, b);'; PRAGMA writable_schema = RESET`,
		"from a query":                    ` AS SELECT 1 AS "a b", CAST(2 AS TEXT), 3, 3`,
		"constraints without commas":      "(a, b, PRIMARY KEY (a) UNIQUE (b) CHECK (a))",
		"key in parentheses":              "(a INTEGER, b, PRIMARY KEY ((a)), UNIQUE ((b) COLLATE NOCASE))",
		"collation declared twice":        "(a COLLATE NOCASE UNIQUE COLLATE RTRIM)",
		"keywords and no name":            `(replace, "", "a""b", generated, [é] DEFAULT [x y])`,
		"added column":                    "(a, UNIQUE (a)); ALTER TABLE t ADD b INT NOT NULL DEFAULT 0",
		"default that is a quoted word":   `(a DEFAULT "true", b DEFAULT "null")`,
		"foreign key of several columns":  "(a, b, FOREIGN KEY (B, A) REFERENCES p(y, x))",
		"foreign key with repeated rules": "(a REFERENCES p ON DELETE CASCADE ON INSERT SET NULL ON DELETE NO ACTION)",
	} {
		t.Run(name, func(t *testing.T) {
			conn, s := database(t, "CREATE TABLE t"+definition)
			checkAgainstSQLite(t, conn, s.Table("t"))
		})
	}
}

func TestDeferralIsReadAsSQLiteEnforcesIt(t *testing.T) {
	for name, columns := range map[string]string{
		"immediate":             "a REFERENCES p DEFERRABLE",
		"deferred":              "a REFERENCES p DEFERRABLE INITIALLY DEFERRED",
		"denied":                "a REFERENCES p NOT DEFERRABLE INITIALLY DEFERRED",
		"after another clause":  "a REFERENCES p NOT NULL DEFERRABLE INITIALLY DEFERRED",
		"on a later column":     "a REFERENCES p, b DEFERRABLE INITIALLY DEFERRED",
		"before any key":        "a DEFERRABLE INITIALLY DEFERRED REFERENCES p",
		"taken back":            "a REFERENCES p DEFERRABLE INITIALLY DEFERRED, b NOT DEFERRABLE",
		"on a key of the table": "a, FOREIGN KEY (a) REFERENCES p DEFERRABLE INITIALLY DEFERRED",
	} {
		t.Run(name, func(t *testing.T) {
			conn, s := database(t, "PRAGMA foreign_keys = ON; CREATE TABLE p(id PRIMARY KEY); CREATE TABLE t("+columns+")")
			waits := conn.Exec("BEGIN; INSERT INTO t(a) VALUES (1)") == nil
			if got := s.Table("t").ForeignKeys[0].Deferred; got != waits {
				t.Errorf("got %t", got)
			}
		})
	}
}

func TestSQLiteDescribesWhatTheParserRefuses(t *testing.T) {
	conn, s := database(t, "CREATE TABLE t(a TEXT NOT NULL, b)")
	s[0].SQL += " IN THE WORDS OF A LATER RELEASE"
	table, err := s.Describe(conn, "t")
	if err != nil {
		t.Fatal(err)
	}
	checkAgainstSQLite(t, conn, table)
	if len(Diff(s, schemaOf(t, "CREATE TABLE t(a TEXT NOT NULL)"))) == 0 {
		t.Error("a dropped column is no change")
	}
}
