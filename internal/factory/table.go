package factory

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// maxSerial keeps made-up values small beside ids that are times or hashes.
const maxSerial = 1_000_000

// shape is what follows from a table's definition.
type shape struct {
	*schema.Table
	*ruleSet
	names    []string // of all columns
	writable []string
	keyed    []string // the writable ones in a foreign or a unique key

	selectRow string // all columns, up to the word WHERE
	recognize string // gives the table's definition and its last serial number
	// needsSearch is set once the most natural values have failed a CHECK.
	needsSearch atomic.Bool
}

// table is a shape in one database.
type table struct {
	*shape
	serial      int64
	firstSerial int64
	place       int64 // in the schema, which keeps its values apart from another table's
	refused     bool  // see [Factory.Refused]
	// gaveUp has the error of a search that ran out. A row of NULLs may be far easier to find than a full one.
	gaveUp [styles]error
}

// shapes has the last shape of each table name, for all hasty factories. A
// shape fits wherever the definition is the same, since its indexes are only hints.
var shapes sync.Map

func (f *Factory) table(name string) (*table, error) {
	key := sqltext.Fold(name)
	if t := f.tables[key]; t != nil {
		return t, nil
	}
	t := f.recall(key)
	if t == nil {
		var err error
		if t, err = f.read(name); err != nil {
			return nil, err
		}
	}
	if t.serial < 0 || t.serial > maxSerial {
		t.serial = (t.serial%maxSerial + maxSerial) % maxSerial
	}
	t.serial += f.RowProfile.Offset
	t.firstSerial = t.serial
	f.tables[key] = t
	return t, nil
}

func (f *Factory) recall(key string) *table {
	known, ok := shapes.Load(key)
	if !ok || !f.hasty {
		return nil
	}
	s := known.(*shape)
	rows, err := f.q.Query(s.recognize)
	if err != nil || len(rows) == 0 || rows[0].Text(0) != s.SQL {
		return nil
	}
	return &table{shape: s, serial: rows[0].Int(1)}
}

func (f *Factory) read(name string) (*table, error) {
	objects, err := f.objectsOf(name)
	if err != nil {
		return nil, err
	}
	info, err := objects.Describe(f.q, name)
	if err != nil {
		return nil, err
	}
	if info.Type != "table" {
		return nil, fmt.Errorf("%s is a view", name)
	}
	t := &table{shape: newShape(info)}
	t.place = int64(max(0, slices.Index(f.schema.Stored(), info.Object)))
	if !f.hasty {
		t.serial, err = sqlite.Int(f.q, countSQL(info))
		return t, err
	}
	place, err := sqlite.Int(f.q, "SELECT rowid FROM main.sqlite_master WHERE type = 'table' AND name = ?", t.Name)
	if err != nil {
		return nil, err
	}
	t.recognize = fmt.Sprintf("SELECT sql, (%s) FROM main.sqlite_master WHERE rowid = %d", serialSQL(info), place)
	shapes.Store(sqltext.Fold(name), t.shape)
	t.serial, err = sqlite.Int(f.q, serialSQL(info))
	return t, err
}

func (f *Factory) objectsOf(table string) (schema.Schema, error) {
	if f.schema != nil {
		return f.schema, nil
	}
	return schema.ReadTable(f.q, table)
}

func countSQL(t *schema.Table) string { return "SELECT count(*) FROM main." + sqltext.Ident(t.Name) }

// serialSQL prefers the last rowid, which takes no scan and does not fall when a row is deleted.
func serialSQL(t *schema.Table) string {
	if t.WithoutRowid || t.IsVirtual() {
		return countSQL(t)
	}
	return fmt.Sprintf("SELECT max(_rowid_) FROM main.%s", sqltext.Ident(t.Name))
}

func newShape(info *schema.Table) *shape {
	s := &shape{Table: info, writable: info.Writable()}
	s.ruleSet = ruleSets.get(info.SQL, func() *ruleSet { return newRuleSet(info) })
	s.keyed = slices.DeleteFunc(slices.Clone(s.writable), func(name string) bool { return !s.isUnique(name) && !s.refers(name) })
	for _, c := range info.Columns {
		s.names = append(s.names, c.Name)
	}
	s.selectRow = "SELECT " + sqltext.Idents("+", s.names) + " FROM main." + sqltext.Ident(info.Name) + " WHERE "
	return s
}

// isUnique reports whether a column is part of a unique key.
func (s *shape) isUnique(column string) bool {
	return slices.ContainsFunc(s.Uniques, func(u schema.Index) bool { return slices.Contains(u.Columns, column) })
}

// refers reports whether a column is part of a foreign key.
func (s *shape) refers(column string) bool {
	isColumn := func(name string) bool { return strings.EqualFold(name, column) }
	return slices.ContainsFunc(s.ForeignKeys, func(fk schema.ForeignKey) bool { return slices.ContainsFunc(fk.From, isColumn) })
}

// key returns the columns that find a row.
func (s *shape) key() []string {
	if s.WithoutRowid {
		return s.PrimaryKey()
	}
	return []string{"_rowid_"}
}
