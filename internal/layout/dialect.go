package layout

import (
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"
)

// Dialect is the database that a name speaks of.
type Dialect int

// The dialects.
const (
	Neutral Dialect = iota
	SQLite
	Foreign
)

// The long names count inside a word too, as in pgxpostgres.
var (
	sqliteNames  = []string{"sqlite", "libsql", "turso"}
	foreignNames = strings.Fields("postgres mysql mariadb mssql sqlserver cockroach clickhouse oracle duckdb supabase singlestore")
	foreignWords = strings.Fields("pg pgx pgsql psql pgmigrations crdb h2 tidb")
)

// DialectOf reads a driver's name or a path, in which the last word of a dialect counts.
func DialectOf(name string) Dialect {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	for _, word := range slices.Backward(words) {
		has := func(name string) bool { return strings.Contains(word, name) }
		if word == "d1" || slices.ContainsFunc(sqliteNames, has) {
			return SQLite
		}
		if slices.Contains(foreignWords, word) || slices.ContainsFunc(foreignNames, has) {
			return Foreign
		}
	}
	return Neutral
}

// dialectMark finds sqlite3 in 2_b.sqlite3.up.sql and in 2_b_sqlite3.sql.
var dialectMark = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)([._-])(sqlite3?|postgres|postgresql|pg|mysql|mariadb|mssql|sqlserver|cockroach)((?:\.autocommit)?(?:\.up|\.down)?\.sql)$`)
})

// keepSQLite drops the files of other dialects, and a neutral one that SQLite has its own of.
// After an underscore or a dash, a dialect counts only beside a twin: 3_import_from_mysql.sql has none.
func (d *folder) keepSQLite() {
	type marked struct {
		neutral string
		dotted  bool
	}
	foreign := map[string]marked{}
	replaced := map[string]bool{}
	for _, name := range d.files {
		if DialectOf(path.Base(name)) == Neutral {
			continue
		}
		match := dialectMark().FindStringSubmatch(name)
		if match == nil {
			continue
		}
		neutral := strings.TrimSuffix(name, match[0]) + strings.TrimPrefix(match[3], autocommit)
		if DialectOf(match[2]) == SQLite {
			replaced[neutral] = true
		} else {
			foreign[name] = marked{neutral: neutral, dotted: match[1] == "."}
		}
	}
	d.leaveOut("dialect", "sqlite (%s left out)", func(name string) bool {
		mark, isForeign := foreign[name]
		return replaced[name] || isForeign && (mark.dotted || replaced[mark.neutral])
	})
}

// autocommit in a name has gobuffalo/pop run the file outside a transaction.
const autocommit = ".autocommit"
