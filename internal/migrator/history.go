package migrator

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// history describes a tool's record of applied migrations. In its SQL, {table}
// is the table's name, quoted where it must be, and {name} is for use inside
// double quotes.
type history struct {
	table    string
	create   func(*Plan) string
	columns  []string // that a Migration's row fills; later ones may be left out
	applied  string   // a query of one Migration's id, true once it has run
	baseline string   // a query of versions that stand for all up to them
	single   bool     // only the latest row is kept
}

// Recorded times are fixed, so that the same inputs give the same bytes.
var epoch = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

const epochText = "2000-01-01 00:00:00"

func always(ddl string) func(*Plan) string { return func(*Plan) string { return ddl } }

func (l *Layout) table() string {
	if l.history == nil {
		return ""
	}
	return l.history.table
}

func (p *Plan) expand(sql string) string {
	table := p.Table
	if code := sqltext.Head(table, 2); len(code) != 1 || code[0].Kind != sqltext.Word || code[0].Text != table || sqlite.IsKeyword(table) {
		table = sqltext.Ident(table)
	}
	return strings.NewReplacer("{table}", table, "{name}", strings.ReplaceAll(p.Table, `"`, `""`)).Replace(sql)
}

// record is the SQL that marks m as applied.
func (p *Plan) record(m *Migration) string {
	h, table := p.Layout.history, "main."+sqltext.Ident(p.Table)
	if h == nil {
		return ""
	}
	sql := fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s)", table, strings.Join(h.columns[:len(m.row)], ", "), sqltext.Literals(m.row...))
	if h.single {
		return "DELETE FROM " + table + "; " + sql
	}
	return sql
}

// HasHistory reports whether the layout records what it has applied.
func (p *Plan) HasHistory() bool { return p.Layout.history != nil }

// Pending returns the migrations that a database's history table lacks.
func (p *Plan) Pending(q sqlite.Querier) (pending []*Migration, err error) {
	h := p.Layout.history
	var baselines []sqlite.Row
	if h.baseline != "" {
		baselines, err = q.Query(p.expand(h.baseline))
	}
	query := p.expand(h.applied)
	for i := 0; i < len(p.Migrations) && err == nil; i++ {
		m := p.Migrations[i]
		var done int64
		covered := slices.ContainsFunc(baselines, func(row sqlite.Row) bool { return m.Version != "" && natural(m.Version, row.Text(0)) <= 0 })
		if done, err = sqlite.Int(q, query, m.id); done == 0 && !covered {
			pending = append(pending, m)
		}
	}
	if err != nil {
		return nil, fault.New("cannot read the history of %s: %v", p.Layout.Name, err).Fix("name the right table with --table, or the right tool with --layout")
	}
	return pending, nil
}

// historyIn returns the plan's history table, and any that has the name and
// the columns of a known tool's.
func (p *Plan) historyIn(s schema.Schema) (found []string) {
	for _, o := range s.Stored() {
		is := strings.EqualFold(o.Name, p.Table)
		for _, l := range layouts {
			if !is && l.table() == o.Name {
				mentions := schema.Mentions(o.SQL)
				is = !slices.ContainsFunc(l.history.columns[:min(2, len(l.history.columns))], func(c string) bool { return !mentions[c] })
			}
		}
		if is {
			found = append(found, o.Name)
		}
	}
	return found
}

// Own returns the application's part of a schema: all but history tables.
func (p *Plan) Own(s schema.Schema) schema.Schema { return s.Without(p.historyIn(s)...) }

// Dump returns a database's schema.sql. The history table, with its rows, is
// in it only on request.
func (p *Plan) Dump(q sqlite.Querier, withHistory bool) (string, error) {
	s, err := schema.Read(q)
	if err != nil {
		return "", err
	}
	if withHistory {
		return schema.Dump(q, schema.DumpOptions{Rows: p.historyIn(s)})
	}
	return schema.Dump(q, schema.DumpOptions{Omit: p.historyIn(s)})
}

// DumpFile is [Plan.Dump] of a database file, which it never writes.
func (p *Plan) DumpFile(path string, withHistory bool) (string, error) {
	conn, err := sqlite.OpenExisting(path, p.Hook())
	if err != nil {
		return "", err
	}
	defer conn.Close()
	dump, err := p.Dump(conn, withHistory)
	return dump, fault.In(path, err)
}
