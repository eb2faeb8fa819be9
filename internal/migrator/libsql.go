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
	if code.At(len(code) - 1).Is(";") {
		code = code[:len(code)-1]
	}
	if !code.Match(1, "ALTER", "COLUMN") || !code.At(4).Is("TO") || len(code) < 6 {
		return r, false
	}
	definition := sql[code[5].Offset:code[len(code)-1].End()]
	return redefinition{table: code[0].Value(), column: code[3].Value(), newName: code[5].Value(), definition: definition}, true
}

// exec runs a statement as the project's own engine would.
func (p *Plan) exec(conn *sqlite.Conn, sql string) error {
	if r, ok := readRedefinition(sql); ok && p.Driver().Has(layout.LibSQL) {
		return r.apply(conn)
	}
	return conn.Exec(sql)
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
	edited, err := r.edit(rows[0].Text(1))
	if err != nil {
		return err
	}
	// SQLite would find a bad definition only when it reads the schema again, and then refuse the whole database.
	if err := conn.Compile(strings.Replace(edited, "CREATE TABLE", "CREATE TEMP TABLE", 1)); err != nil {
		if e, ok := errors.AsType[*sqlite.Error](err); ok {
			e.Offset = -1 // it is one in the table's text
		}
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

func (r redefinition) edit(table string) (string, error) {
	if !strings.EqualFold(r.column, r.newName) {
		return "", sqlError("ALTER COLUMN cannot rename %s; use RENAME COLUMN", r.column)
	}
	code := sqltext.Tokenize(table)
	for _, item := range code.Group(code.Find("(")).List() {
		if len(item) > 0 && strings.EqualFold(item[0].Value(), r.column) {
			return table[:item[0].Offset] + r.definition + table[item[len(item)-1].End():], nil
		}
	}
	return "", sqlError("no such column: %s", r.column)
}

func sqlError(format string, args ...any) error {
	return &sqlite.Error{Code: sqlite3.ErrError, Message: fmt.Sprintf(format, args...), Offset: -1}
}
