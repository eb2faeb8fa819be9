package migrator

import (
	"errors"
	"fmt"
	"strings"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// redefinition is libSQL's ALTER TABLE t ALTER COLUMN c TO c TYPE ….
type redefinition struct {
	table, column, newName string
	definition             string // from the new name on, as it is written
}

func readRedefinition(sql string) (r redefinition, ok bool) {
	if !sqltext.Head(sql, 2).Match(0, "ALTER", "TABLE") {
		return r, false
	}
	code := sqltext.Tokenize(sql)[2:]
	if code.At(1).Is(".") {
		code = code[2:]
	}
	end := len(sql)
	if last := code.At(len(code) - 1); last.Is(";") {
		end = last.Offset
		code = code[:len(code)-1]
	}
	if !code.Match(1, "ALTER", "COLUMN") || !code.At(4).Is("TO") || len(code) < 6 || len(code.List()) > 1 {
		return r, false
	}
	definition := sql[code[5].Offset:end]
	return redefinition{table: code[0].Value(), column: code[3].Value(), newName: code[5].Value(), definition: definition}, true
}

// exec runs a statement as the project's own engine would.
func (p *Plan) exec(conn *sqlite.Conn, sql string) error {
	if !p.Driver().Has(layout.LibSQL) {
		return conn.Exec(sql)
	}
	if r, ok := readRedefinition(sql); ok {
		return r.apply(conn)
	}
	return conn.Exec(withoutLibSQL(sql))
}

// apply replaces the column's text in the schema. Like libSQL, it neither converts nor checks the rows.
func (r redefinition) apply(conn *sqlite.Conn) error {
	rows, err := conn.Query("SELECT name, sql FROM main.sqlite_master WHERE type = 'table' AND name = ? COLLATE NOCASE", r.table)
	if err != nil {
		return err
	}
	if len(rows) == 0 {
		return sqlError("no such table: %s", r.table)
	}
	edited, err := r.edit(conn, rows[0].Text(1))
	if err != nil {
		return err
	}
	version, err := sqlite.Int(conn, "PRAGMA main.schema_version")
	if err != nil {
		return err
	}
	return conn.Exec(fmt.Sprintf(`PRAGMA writable_schema = ON;
		UPDATE main.sqlite_master SET sql = %s WHERE type = 'table' AND name = %s;
		PRAGMA main.schema_version = %d;
		PRAGMA writable_schema = RESET`, sqltext.Literal(edited), sqltext.Literal(rows[0].Text(0)), version+1))
}

func (r redefinition) edit(conn *sqlite.Conn, table string) (string, error) {
	if !strings.EqualFold(r.column, r.newName) {
		return "", sqlError("ALTER COLUMN cannot rename %s; use RENAME COLUMN", r.column)
	}
	start, end, ok := findColumn(table, r.column)
	if !ok {
		return "", sqlError("no such column: %s", r.column)
	}
	old := table[start:end]
	// libSQL takes the first comma for the column's end, even one in a string, a comment or parentheses.
	replaced, _, hasComma := strings.Cut(old, ",")
	edited := table[:start] + r.definition + table[start+len(replaced):]
	// SQLite would find a bad definition only when it reads the schema again, and then refuse the whole database.
	err := conn.Compile(strings.Replace(edited, "CREATE TABLE", "CREATE TEMP TABLE", 1))
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		e.Offset = -1 // it is one in the table's text
	}
	switch {
	case err != nil && hasComma:
		return "", sqlError("libSQL's ALTER COLUMN fails on the comma in the old definition of %s; rebuild the table", r.column)
	case err != nil:
		return "", err
	case storageOf(old) != storageOf(r.definition):
		return "", sqlError("libSQL's ALTER COLUMN cannot change whether %s is a PRIMARY KEY, UNIQUE or generated; rebuild the table", r.column)
	}
	return edited, nil
}

// findColumn returns where a column's text starts, and where the comma or parenthesis after it does.
func findColumn(table, name string) (start, end int, ok bool) {
	code := sqltext.Tokenize(table)
	for _, item := range code.Group(code.Find("(")).List() {
		if len(item) == 0 || item[0].Is("CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN") {
			break
		}
		if strings.EqualFold(item[0].Value(), name) {
			end = item[len(item)-1].End()
			return item[0].Offset, end + sqltext.Head(table[end:], 1).At(0).Offset, true
		}
	}
	return 0, 0, false
}

// storage is the part of a definition that shapes the file, so that no edit of the text can change it.
type storage struct{ isKey, hasIndex, isGenerated, isStored bool }

func storageOf(definition string) storage {
	code := sqltext.Tokenize(definition)[1:].Outer() // an expression may have AS too
	return storage{
		isKey:       code.Has("PRIMARY"),
		hasIndex:    code.Has("UNIQUE") || code.Has("PRIMARY") && !code.At(0).Is("INTEGER"),
		isGenerated: code.Has("AS"),
		isStored:    code.Has("AS") && code.Has("STORED"),
	}
}

func sqlError(format string, args ...any) error {
	return &sqlite.Error{Code: sqlite3.ErrError, Message: fmt.Sprintf(format, args...), Offset: -1}
}
