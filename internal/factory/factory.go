// Package factory makes valid rows from a schema alone.
//
// Each column gets a list of candidate values. SQLite itself judges them
// against the table's CHECKs, parents are made for the foreign keys that need
// one, and a row that collides with another is tried again with new values.
package factory

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Values are a row's columns by name.
type Values = map[string]any

// Factory inserts rows through one connection, while its schema stays the same.
type Factory struct {
	Taste  Taste
	q      sqlite.Querier
	schema schema.Schema
	tables map[string]*table
}

// Taste varies what [Factory.Fill] writes, where the schema leaves a choice.
type Taste struct {
	JSON     bool  // text is valid JSON
	Defaults bool  // a column with a default keeps it
	Offset   int64 // added to ids and serial numbers
}

type style int

const (
	sparse style = iota // only what the schema demands
	full                // a value wherever one is allowed
	nulls               // NULL wherever it is allowed
)

type table struct {
	*schema.Table
	rules  []rule
	serial int64
}

// New reads the schema of q.
func New(q sqlite.Querier) (*Factory, error) {
	s, err := schema.Read(q)
	return &Factory{q: q, schema: s, tables: map[string]*table{}}, err
}

// Schema is the schema that f fills.
func (f *Factory) Schema() schema.Schema { return f.schema }

func (f *Factory) table(name string) (*table, error) {
	if t := f.tables[sqlite.Fold(name)]; t != nil {
		return t, nil
	}
	info, err := f.schema.Table(f.q, name)
	if err != nil {
		return nil, err
	}
	if info.Type != "table" {
		return nil, fmt.Errorf("%s is a view", name)
	}
	t := &table{Table: info, rules: rulesOf(info)}
	// The limit keeps a huge table cheap; a collision only costs another attempt.
	count := "SELECT count(*) FROM (SELECT 1 FROM main." + sqlite.Ident(t.Name) + " LIMIT 100000)"
	if t.serial, err = sqlite.Int(f.q, count); err != nil {
		return nil, err
	}
	t.serial += f.Taste.Offset
	f.tables[sqlite.Fold(name)] = t
	return t, nil
}

// Insert adds one row with the given values and as little else as the schema
// allows, and returns it as stored. If it fails, it adds nothing.
func (f *Factory) Insert(table string, given Values) (Values, error) {
	return f.request(&call{}, table, given, sparse)
}

// Fill adds three rows with a value in every column, and one with NULL
// wherever that is allowed. It fails only if the table stays empty.
func (f *Factory) Fill(table string) error {
	var failure error
	for i, style := range []style{full, full, full, nulls} {
		if _, err := f.request(&call{reuse: i + 1}, table, nil, style); err != nil {
			failure = err
		}
	}
	if failure == nil {
		return nil
	}
	if rows, _ := sqlite.Int(f.q, "SELECT EXISTS (SELECT 1 FROM main."+sqlite.Ident(table)+")"); rows > 0 {
		return nil
	}
	return failure
}

func (f *Factory) request(c *call, table string, given Values, style style) (Values, error) {
	row, err := f.insert(c, table, given, style)
	if err != nil {
		return nil, fault.New("cannot make a row for %s: %s", table, fault.From(err).Message).Fix("give values for the columns that it names")
	}
	return row, nil
}

func (f *Factory) savepoint(work func() error) error {
	if _, err := f.q.Query("SAVEPOINT factory"); err != nil {
		return err
	}
	err := work()
	if err == nil {
		_, err = f.q.Query("RELEASE factory") // checks deferred keys, if outermost
	}
	if err != nil { // these fail only if a trigger has rolled everything back
		_, _ = f.q.Query("ROLLBACK TO factory")
		_, _ = f.q.Query("RELEASE factory")
	}
	return err
}

// row is one attempt at a row.
type row struct {
	*table
	style   style
	attempt int
	json    bool   // text must be valid JSON
	fixed   Values // given by the caller or taken from a parent
	needed  map[string]bool
	choice  map[string]candidate
}

// notNull stands for any value but NULL, in a column that a child refers to.
type notNull struct{}

// hopeless marks a failure that other values would not mend.
type hopeless struct{ error }

func (f *Factory) insert(c *call, name string, given Values, style style) (stored Values, err error) {
	t, err := f.table(name)
	if err != nil {
		return nil, err
	}
	fixed, needed := Values{}, map[string]bool{}
	for name, value := range given {
		column := t.Column(name)
		if column == nil || column.Generated {
			return nil, fmt.Errorf("no column %q to set; there are %s", name, strings.Join(t.Writable(), ", "))
		}
		if _, needed[column.Name] = value.(notNull); !needed[column.Name] {
			fixed[column.Name] = value
		}
	}
	const attempts, budget = 24, 500
	var firstErr error
	json := f.Taste.JSON
	for attempt := 0; attempt < attempts && c.failures < budget; attempt++ {
		t.serial += 1 + int64(max(0, attempt-8))*1009 // leaves a crowded stretch quickly
		r := &row{table: t, style: style, attempt: attempt, json: json, fixed: maps.Clone(fixed), needed: needed}
		made := maps.Clone(c.made)
		c.open = append(c.open, r)
		err = f.savepoint(func() error {
			stored, err = f.try(c, r)
			return err
		})
		c.open = c.open[:len(c.open)-1]
		if err == nil {
			return stored, nil
		}
		c.made, c.failures = made, c.failures+1
		json = json || strings.Contains(err.Error(), "malformed JSON") // an index or a trigger parses some column
		if firstErr == nil {
			firstErr = err
		}
		if _, ok := errors.AsType[hopeless](err); ok || attempt >= 3 && !strings.Contains(err.Error(), "UNIQUE") {
			break
		}
	}
	if firstErr == nil {
		firstErr = errors.New("its parents keep failing")
	}
	return nil, firstErr
}

func (f *Factory) try(c *call, r *row) (Values, error) {
	// The first solution only tells which foreign keys are to be NULL.
	if err := f.solve(r); err != nil {
		return nil, err
	}
	if len(r.ForeignKeys) > 0 {
		if err := f.linkParents(c, r); err != nil {
			return nil, err
		}
		if err := f.solve(r); err != nil {
			return nil, err
		}
	}
	var columns []string
	var args []any
	for _, name := range r.Writable() {
		if choice := r.choice[name]; !choice.omit {
			columns, args = append(columns, name), append(args, choice.value)
		}
	}
	return f.store(r.Table, columns, args)
}

// store reads the row back, since defaults, affinity and triggers have their say.
func (f *Factory) store(t *schema.Table, columns []string, args []any) (Values, error) {
	key := []string{"_rowid_"}
	if t.WithoutRowid {
		key = t.PrimaryKey()
	}
	keys, err := f.q.Query(InsertSQL(t.Name, columns)+" RETURNING "+sqlite.Idents("+", key), args...)
	if err == nil && t.IsVirtual() {
		keys, err = f.q.Query("SELECT last_insert_rowid()")
	}
	if err != nil {
		return nil, err
	}
	if len(keys) == 0 {
		return nil, errors.New("a trigger or an ON CONFLICT IGNORE of a UNIQUE column discards it")
	}
	names := make([]string, len(t.Columns))
	for i, c := range t.Columns {
		names[i] = c.Name
	}
	rows, err := f.q.Query(fmt.Sprintf("SELECT %s FROM main.%s WHERE %s", sqlite.Idents("+", names), sqlite.Ident(t.Name), equal(key)), keys[0]...)
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, hopeless{errors.New("a trigger removes it at once")}
	}
	return zip(names, rows[0]), nil
}

// InsertSQL is an INSERT with one parameter for each column.
func InsertSQL(table string, columns []string) string {
	if len(columns) == 0 {
		return "INSERT INTO " + sqlite.Ident(table) + " DEFAULT VALUES"
	}
	return fmt.Sprintf("INSERT INTO %s (%s) VALUES (?%s)", sqlite.Ident(table), sqlite.Idents("", columns), strings.Repeat(", ?", len(columns)-1))
}

func equal(columns []string) string {
	terms := []string{"1"}
	for _, name := range columns {
		terms = append(terms, sqlite.Ident(name)+" = ?")
	}
	return strings.Join(terms, " AND ")
}

func zip(names []string, values []any) Values {
	row := make(Values, len(names))
	for i, name := range names {
		row[name] = values[i]
	}
	return row
}

// Columns returns the names and values of a row, in the order of the names.
func Columns(row Values) (names []string, values []any) {
	names = slices.Sorted(maps.Keys(row))
	for _, name := range names {
		values = append(values, row[name])
	}
	return names, values
}
