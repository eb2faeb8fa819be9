package schema

import (
	"errors"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// shadows lists the tables that SQLite's own modules make. pragma_table_list
// knows them only when the module is compiled in, and takes the user's table
// in content='docs_content' for one.
var shadows = map[string][]string{
	"fts3":         {"content", "segdir", "segments", "stat"},
	"fts4":         {"content", "docsize", "segdir", "segments", "stat"},
	"fts5":         {"config", "content", "data", "docsize", "idx"},
	"rtree":        {"node", "parent", "rowid"},
	"rtree_i32":    {"node", "parent", "rowid"},
	"geopoly":      {"node", "parent", "rowid"},
	"fts3tokenize": nil, "fts4aux": nil, "fts5vocab": nil, "dbstat": nil,
}

// IsBuiltin reports whether a virtual table module comes with SQLite.
func IsBuiltin(module string) bool {
	_, ok := shadows[module]
	return ok
}

func (s Schema) markShadows(q sqlite.Querier) {
	var names []string
	for _, o := range s {
		if o.IsVirtual() {
			names = append(names, s.shadowsOf(q, o)...)
		}
	}
	for i, o := range s {
		s[i].Shadow = slices.Contains(names, o.Table)
	}
}

func (s Schema) shadowsOf(q sqlite.Querier, table Object) (names []string) {
	if module, _ := table.Module(); IsBuiltin(module) {
		_, external := table.Content()
		for _, suffix := range shadows[module] {
			if suffix != "content" || !external {
				names = append(names, table.Name+"_"+suffix)
			}
		}
		return names
	}
	if names, err := createdBy(q, table); err == nil {
		return names
	}
	// The module is not loaded. Modules quote the names that they derive.
	for _, o := range s.Stored() {
		if strings.HasPrefix(o.Name, table.Name+"_") && sqltext.Head(o.SQL, 3).At(2).Kind != sqltext.Word {
			names = append(names, o.Name)
		}
	}
	return names
}

// createdBy makes the virtual table again in a scratch database, to see what comes with it.
func createdBy(q sqlite.Querier, table Object) (names []string, err error) {
	conn, ok := q.(*sqlite.Conn)
	if !ok || conn.InTransaction() {
		return nil, errors.ErrUnsupported // DETACH needs this very connection, outside a transaction
	}
	if err := conn.Exec("ATTACH ':memory:' AS shadow_probe"); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, conn.Exec("DETACH shadow_probe")) }()
	if err := conn.Exec(strings.Replace(table.SQL, "TABLE ", "TABLE shadow_probe.", 1)); err != nil {
		return nil, err
	}
	rows, err := conn.Query("SELECT name FROM shadow_probe.sqlite_master WHERE type = 'table' AND name <> ?", table.Name)
	for _, row := range rows {
		names = append(names, row.Text(0))
	}
	return names, err
}
