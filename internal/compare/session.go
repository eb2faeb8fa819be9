package compare

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// work is a temporary database. Its tables have names that no migration would use, since SQLite looks there too.
const work = "sqlsnap_work"

// session runs queries until one fails. From then on it keeps that error, and all counts are 0.
type session struct {
	conn *sqlite.Conn
	made []string
	err  error
}

func (s *session) query(format string, args ...any) (rows []sqlite.Row) {
	if s.err == nil {
		rows, s.err = s.conn.Query(fmt.Sprintf(format, args...))
	}
	return rows
}

func (s *session) count(format string, args ...any) int64 {
	if rows := s.query(format, args...); len(rows) > 0 {
		return rows[0].Int(0)
	}
	return 0
}

func (s *session) exists(from, condition string) bool {
	return s.count("SELECT EXISTS (SELECT 1 FROM %s WHERE %s)", from, condition) != 0
}

// countEach counts the rows that meet each condition, in few scans.
func (s *session) countEach(from string, conditions []string) []int64 {
	const perScan = 500 // well below SQLite's limit of columns
	counts := make([]int64, len(conditions))
	done := 0
	for chunk := range slices.Chunk(conditions, perScan) {
		for _, row := range s.query("SELECT sum(%s) FROM %s", strings.Join(chunk, "), sum("), from) {
			for i := range row {
				counts[done+i] = row.Int(i)
			}
		}
		done += len(chunk)
	}
	return counts
}

// create makes a work table from what follows its name, and returns that name.
func (s *session) create(format string, args ...any) string {
	if len(s.made) == 0 && s.conn.Compile("SELECT 1 FROM "+work+".sqlite_master") != nil {
		s.query("ATTACH '' AS " + work)
	}
	name := fmt.Sprintf(`%s."sqlsnap %d"`, work, len(s.made))
	s.made = append(s.made, name)
	s.query("DROP TABLE IF EXISTS %s", name) // a rollback may have brought an earlier one back
	s.query("CREATE TABLE %s %s", name, fmt.Sprintf(format, args...))
	return name
}

func (s *session) sequenceOf(database, table string) int64 {
	n, _ := sqlite.Int(s.conn, "SELECT seq FROM "+database+".sqlite_sequence WHERE name = ? COLLATE NOCASE", table) // there may be no such table
	return n
}

// side is rows of a table, in one of the two states.
type side struct {
	*schema.Table
	from     string   // what a query calls the table
	identity []string // the columns that tell a row
	only     string   // a work table with the identities of the rows that count, or empty for all
	rows     int64
	sequence int64
}

// open is nil unless the database has a table of that name that holds rows.
func (s *session) open(database string, objects schema.Schema, name string) *side {
	if o, _ := objects.Find(name); !o.HoldsRows() || s.err != nil {
		return nil
	}
	table, err := objects.DescribeIn(s.conn, database, name)
	if err != nil {
		return nil // its module is not in this build
	}
	t := &side{Table: table, from: database + "." + sqltext.Ident(table.Name), identity: []string{"_rowid_"}}
	if table.WithoutRowid {
		t.identity = table.PrimaryKey()
	}
	t.rows = s.count("SELECT count(*) FROM %s", t.from)
	if table.Autoincrement {
		t.sequence = s.sequenceOf(database, table.Name)
	}
	return t
}

// as is the rows for a FROM clause.
func (t *side) as(alias string) string {
	if t.only == "" {
		return t.from + " AS " + alias
	}
	return fmt.Sprintf("%s AS chosen CROSS JOIN %s AS %s ON %s", t.only, t.from, alias, t.isNamedIn("chosen", alias))
}

// identities selects what tells a row, under names that begin with the alias.
func (t *side) identities(alias string) string {
	var items []string
	for i, name := range t.identity {
		items = append(items, fmt.Sprintf("%s.%s AS %[1]s%[3]d", alias, sqltext.Ident(name), i))
	}
	return strings.Join(items, ", ")
}

// isNamedIn joins a row to a table that was made of [side.identities].
func (t *side) isNamedIn(table, alias string) string {
	var terms []string
	for i, name := range t.identity {
		terms = append(terms, fmt.Sprintf("%s.%s = %s.%[1]s%[4]d", alias, sqltext.Ident(name), table, i))
	}
	return strings.Join(terms, " AND ")
}

// value has no affinity and no collation, either of which would hide a difference.
func value(alias string, c schema.Column) string {
	return "(+" + alias + "." + sqltext.Ident(c.Name) + " COLLATE BINARY)"
}

// asText makes 7, 7.0 and '7' the same, but not '007'.
func asText(alias string, c schema.Column) string {
	text := "CAST(" + value(alias, c) + " AS TEXT)"
	return fmt.Sprintf("iif(substr(%s, -2) = '.0' AND %[1]s NOT GLOB '*[^0-9-]*.0', substr(%[1]s, 1, length(%[1]s) - 2), %[1]s)", text)
}

// brief is as much of a value as it takes to recognize it.
func brief(alias string, c schema.Column) string {
	return "substr(CAST(" + asText(alias, c) + " AS BLOB), 1, 200)"
}
