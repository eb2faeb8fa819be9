package factory

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

var (
	errCollides  = errors.New("its values collide with those of a row in a UNIQUE column")
	errDiscarded = errors.New("a trigger or an ON CONFLICT IGNORE discards it")
	errVanished  = errors.New("a trigger removes it at once")
)

// codeOf returns SQLite's extended error code, from go-sqlite3 or from modernc's drivers.
func codeOf(err error) sqlite3.ErrNoExtended {
	if e, ok := errors.AsType[sqlite3.Error](err); ok {
		return e.ExtendedCode
	}
	var other interface{ Code() int }
	if errors.As(err, &other) {
		return sqlite3.ErrNoExtended(other.Code())
	}
	return 0
}

// mayBeCollision tells whether other values of the same kinds are worth trying.
func mayBeCollision(err error) bool {
	switch codeOf(err) {
	case sqlite3.ErrConstraintUnique, sqlite3.ErrConstraintPrimaryKey, sqlite3.ErrConstraintRowID:
		return true
	case 0: // ours, or that of a driver that has only text for us
		return errors.Is(err, errDiscarded) || errors.Is(err, errCollides) || strings.Contains(err.Error(), "UNIQUE")
	}
	return false
}

// isRefusal reports whether a trigger has raised the error.
func isRefusal(err error) bool { return codeOf(err) == sqlite3.ErrConstraintTrigger }

// isMalformedJSON goes by the text, since SQLite has no code for it.
func isMalformedJSON(err error) bool { return strings.Contains(err.Error(), "malformed JSON") }

// store reads the row back, since defaults, affinity and triggers have their say.
func (f *Factory) store(r *row) (Values, error) {
	if !f.hasty {
		if adopted, err := f.adopt(r); adopted != nil || err != nil {
			return adopted, err
		}
	}
	if r.resolvesConflicts && f.collides(r) {
		return nil, errCollides
	}
	var columns []string
	var args []any
	for _, name := range r.writable {
		if choice := r.choice[name]; !choice.omit {
			columns = append(columns, name)
			args = append(args, choice.value)
		}
	}
	if !f.leavesID(r) && r.HasHiddenRowid() && !r.IsVirtual() && r.attempt == 0 { // which a search index may go by
		columns = append(columns, "_rowid_")
		args = append(args, r.id())
	}
	insert := InsertSQL(r.Name, columns)
	switch {
	case r.keyMoves:
		return f.storeAndSearch(r, insert, args)
	case r.WithoutRowid:
		return f.storeByKey(r, insert, args)
	}
	return f.storeByRowid(r, insert, args)
}

// storeByRowid does without RETURNING, which would double the time.
func (f *Factory) storeByRowid(r *row, insert string, args []any) (Values, error) {
	if _, err := f.q.Query(insert, args...); err != nil {
		return nil, err
	}
	stored, err := f.find(r, "_rowid_ = last_insert_rowid() AND changes()")
	if !errors.Is(err, errVanished) {
		return stored, err
	}
	if changes, _ := sqlite.Int(f.q, "SELECT changes()"); changes == 0 {
		return nil, errDiscarded
	}
	return nil, err
}

func (f *Factory) storeByKey(r *row, insert string, args []any) (Values, error) {
	keys, err := f.q.Query(insert+" RETURNING "+sqltext.Idents("+", r.key()), args...)
	if err != nil {
		return nil, err
	}
	if len(keys) == 0 {
		return nil, errDiscarded
	}
	return f.find(r, equal(r.key()), keys[0]...)
}

// storeAndSearch finds a row whose key a trigger changes, as the one that was not there before.
func (f *Factory) storeAndSearch(r *row, insert string, args []any) (Values, error) {
	allKeys := "SELECT " + sqltext.Idents("+", r.key()) + " FROM main." + sqltext.Ident(r.Name)
	before, err := f.q.Query(allKeys)
	if err != nil {
		return nil, err
	}
	old := map[string]bool{}
	for _, key := range before {
		old[sqltext.Literals(key...)] = true
	}
	if _, err := f.q.Query(insert, args...); err != nil {
		return nil, err
	}
	after, err := f.q.Query(allKeys)
	if err != nil {
		return nil, err
	}
	for _, key := range after {
		if !old[sqltext.Literals(key...)] {
			return f.find(r, equal(r.key()), key...)
		}
	}
	return nil, hopeless{errVanished}
}

func (f *Factory) find(r *row, where string, args ...any) (Values, error) {
	rows, err := f.q.Query(r.selectRow+where, args...)
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, errVanished
	}
	return zip(r.names, rows[0]), nil
}

// matching is the condition for a stored row that has r's values in the columns.
func (r *row) matching(columns []string) (where string, args []any) {
	terms := []string{"1"}
	for _, name := range columns {
		term, arg := r.choice[name].sql()
		terms = append(terms, sqltext.Ident(name)+" = "+term)
		args = append(args, arg...)
	}
	return strings.Join(terms, " AND "), args
}

// collides looks before ON CONFLICT can replace a row for the sake of a made-up value.
// INSERT OR ABORT would also overrule the statements of the table's triggers.
func (f *Factory) collides(r *row) bool {
	madeUp := func(name string) bool { return !r.isGiven(name) }
	for _, unique := range r.Uniques {
		if !slices.ContainsFunc(unique.Columns, madeUp) {
			continue
		}
		where, args := r.matching(unique.Columns)
		if _, err := f.find(r, where+" LIMIT 1", args...); err == nil {
			return true
		}
	}
	return false
}

// adopt returns the row that a new parent's trigger has made in r's place, with the given values. Else nil.
func (f *Factory) adopt(r *row) (Values, error) {
	other := func(name string) bool { return !slices.Contains(r.toNewParents, name) }
	for _, unique := range r.Uniques {
		if len(unique.Columns) == 0 || slices.ContainsFunc(unique.Columns, other) {
			continue
		}
		where, args := r.matching(unique.Columns)
		if _, err := f.find(r, where, args...); err != nil {
			continue
		}
		for name, value := range r.given {
			update := fmt.Sprintf("UPDATE main.%s SET %s = ? WHERE %s", sqltext.Ident(r.Name), sqltext.Ident(name), where)
			if _, err := f.q.Query(update, append([]any{value}, args...)...); err != nil {
				return nil, err
			}
		}
		return f.find(r, where, args...)
	}
	return nil, nil
}

// InsertSQL is an INSERT with one parameter for each column.
func InsertSQL(table string, columns []string) string {
	if len(columns) == 0 {
		return "INSERT INTO " + sqltext.Ident(table) + " DEFAULT VALUES"
	}
	return fmt.Sprintf("INSERT INTO %s (%s) VALUES (?%s)", sqltext.Ident(table), sqltext.Idents("", columns), strings.Repeat(", ?", len(columns)-1))
}

func equal(columns []string) string {
	terms := []string{"1"}
	for _, name := range columns {
		terms = append(terms, sqltext.Ident(name)+" = ?")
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
