package migrator

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func (p *Plan) expand(sql string) string {
	return strings.NewReplacer("{table}", sqlite.Name(p.Table), "{name}", strings.ReplaceAll(p.Table, `"`, `""`)).Replace(sql)
}

// record is the SQL that marks m as applied.
func (p *Plan) record(m *layout.Migration) string {
	h := p.Layout.History
	if h == nil {
		return ""
	}
	if p.Layout.InUserVersion() {
		return fmt.Sprint("PRAGMA main.user_version = ", m.ID)
	}
	var columns []string
	var values []any
	for _, column := range h.Columns {
		if value, ok := m.Row[column]; ok {
			columns = append(columns, column)
			values = append(values, value)
		}
	}
	table := "main." + sqltext.Ident(p.Table)
	sql := fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s)", table, strings.Join(columns, ", "), sqltext.Literals(values...))
	if h.Single {
		return "DELETE FROM " + table + "; " + sql
	}
	return sql
}

// HasHistory reports whether the layout records what it has applied.
func (p *Plan) HasHistory() bool { return p.Layout.History != nil }

// Pending returns the migrations that a database's history table lacks.
func (p *Plan) Pending(q sqlite.Querier) (pending []*layout.Migration, err error) {
	h := p.Layout.History
	var baselines []sqlite.Row
	if h.Baseline != "" {
		baselines, err = q.Query(p.expand(h.Baseline))
	}
	query := p.expand(h.Applied)
	if _, failed := q.Query(query, nil); failed != nil && h.AppliedInOlder != "" {
		query = p.expand(h.AppliedInOlder)
	}
	for i := 0; i < len(p.Migrations) && err == nil; i++ {
		m := p.Migrations[i]
		var done int64
		covered := slices.ContainsFunc(baselines, func(row sqlite.Row) bool { return m.Version != "" && layout.Natural(m.Version, row.Text(0)) <= 0 })
		if done, err = sqlite.Int(q, query, m.ID); done == 0 && !covered {
			pending = append(pending, m)
		}
	}
	if err != nil {
		return nil, fault.New("cannot read the history of %s: %v", p.Layout.Name, err).Fix("name the right table with --table, or the right tool with --layout")
	}
	return pending, nil
}

// Recorded is a row of a history table.
type Recorded struct {
	Key      any
	Checksum any // nil if the tool keeps none
}

// Recorded returns what a database's history table says has been applied.
func (p *Plan) Recorded(q sqlite.Querier) ([]Recorded, error) {
	h := p.Layout.History
	rows, err := q.Query(p.expand(fmt.Sprintf("SELECT +%s, %s FROM {table} WHERE %s", h.Key, cmp.Or(h.Checksum, "NULL"), cmp.Or(h.Done, "1"))))
	var all []Recorded
	for _, row := range rows {
		all = append(all, Recorded{Key: row[0], Checksum: row[1]})
	}
	return all, err
}

// Unfinished returns the keys of the migrations that a database's history marks as begun and not ended.
func (p *Plan) Unfinished(q sqlite.Querier) (keys []any) {
	h := p.Layout.History
	rows, _ := q.Query(p.expand(fmt.Sprintf("SELECT +%s FROM {table} WHERE %s", h.Key, cmp.Or(h.Unfinished, "0")))) // an older table may lack the mark
	for _, row := range rows {
		keys = append(keys, row[0])
	}
	return keys
}

// Dirty is the fault of a database that has one of those keys.
func (p *Plan) Dirty(key any) *fault.Error {
	return fault.New("its history is dirty: migration %v broke off there, and %s will not go on", key, p.Layout.Name).
		Fix("finish or undo that migration by hand, and then %s", p.Layout.History.Mend)
}

// historyIn returns the plan's history table, and any that has the name and
// the columns of a known tool's.
func (p *Plan) historyIn(s schema.Schema) (found []string) {
	for _, o := range s.Stored() {
		if p.Table != "" && strings.EqualFold(o.Name, p.Table) || isKnownHistory(o) {
			found = append(found, o.Name)
		}
	}
	return found
}

// isKnownHistory asks for the first two columns only, since tools add others over time.
func isKnownHistory(table schema.Object) bool {
	for _, name := range layout.Names() {
		h := layout.Named(name).History
		if h == nil || h.Table != table.Name {
			continue
		}
		if table.Structure().Has(h.Columns[:min(2, len(h.Columns))]...) {
			return true
		}
	}
	return false
}

// Own returns the application's part of a schema: all but history tables.
func (p *Plan) Own(s schema.Schema) schema.Schema {
	if p.Steps != nil {
		s = s.Without(p.Steps.History)
	}
	return s.Without(p.historyIn(s)...)
}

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

// Current reports whether a stored dump says the same as a fresh one. A command,
// such as Alembic's, may write a table's constraints in another order on each run.
func (p *Plan) Current(stored, fresh string) bool {
	if p.Options.Exec != "" {
		stored, fresh = schema.SortConstraints(stored), schema.SortConstraints(fresh)
	}
	return schema.TextDiff("", stored, fresh) == ""
}
