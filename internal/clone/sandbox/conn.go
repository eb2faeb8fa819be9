package sandbox

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// conn is one of the connections that the code under test sees.
type conn struct {
	box *Sandbox
	tx  transaction
}

// nothing stands in for a statement that the sandbox has dealt with, and has the same result.
const nothing = "PRAGMA sqlsnap_nothing"

// work runs one statement on the real connection. It gets no context, since
// interrupting a write would roll back the whole sandbox.
type work func(statement string, args []driver.NamedValue) error

// arguments deals a script's arguments out to its statements, as the driver does.
type arguments struct {
	all  []driver.NamedValue
	used int
}

func (a *arguments) take(n int) ([]driver.NamedValue, error) {
	if left := len(a.all) - a.used; left < n {
		return nil, fmt.Errorf("not enough args to execute query: want %d got %d", n, left)
	}
	var own, named []driver.NamedValue
	for i, arg := range a.all {
		if a.used <= i && i < a.used+n {
			arg.Ordinal = len(own) + 1
			own = append(own, arg)
		} else if arg.Name != "" {
			named = append(named, arg)
		}
	}
	a.used += n
	return append(own, named...), nil
}

func (c *conn) run(ctx context.Context, script string, args []driver.NamedValue, do work) error {
	statements := sqltext.Split(script, 1)
	if len(statements) == 0 {
		statements = []sqltext.Statement{{SQL: nothing}}
	}
	dealer := &arguments{all: args}
	for _, statement := range statements {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := c.runStatement(ctx, statement.SQL, dealer, do); err != nil {
			return err
		}
	}
	return nil
}

func (c *conn) runStatement(ctx context.Context, statement string, dealer *arguments, do work) error {
	verb := sqltext.Head(statement, 1).At(0)
	if isControl(verb) {
		if err := c.control(ctx, statement); err != nil {
			return err
		}
		return c.box.do(func() error { return do(nothing, nil) })
	}
	if verb.Is("ATTACH", "DETACH", "VACUUM") {
		return cannot(verb.Text)
	}
	if p, ok := pragmaIn(statement); ok {
		return c.runPragma(ctx, p, statement, do)
	}
	inputs, writes, err := c.examine(statement)
	if err != nil {
		return err
	}
	args, err := dealer.take(inputs)
	if err != nil {
		return err
	}
	return c.perform(ctx, writes, func() error { return do(statement, args) })
}

// pragmaIn looks past EXPLAIN, since a pragma acts when it is prepared.
func pragmaIn(statement string) (pragma, bool) {
	head := sqltext.Head(statement, 4)
	at := 0
	for head.At(at).Is("EXPLAIN", "QUERY", "PLAN") {
		at++
	}
	if !head.At(at).Is("PRAGMA") {
		return pragma{}, false
	}
	return parsePragma(sqltext.Tokenize(statement)[at+1:]), true
}

func (c *conn) runPragma(ctx context.Context, p pragma, statement string, do work) error {
	return c.perform(ctx, p.writes(), func() error {
		admitted, err := c.box.admit(p, statement, c.tx.open)
		if err != nil {
			return err
		}
		if admitted == "" {
			admitted = nothing
		}
		return do(admitted, nil)
	})
}

// examine asks SQLite what a statement takes and does.
func (c *conn) examine(statement string) (inputs int, writes bool, err error) {
	err = c.box.do(func() error {
		prepared, err := c.box.native.Driver.Prepare(statement)
		if err != nil {
			return err
		}
		inputs = prepared.NumInput()
		writes = !prepared.(*sqlite3.SQLiteStmt).Readonly()
		return prepared.Close()
	})
	return inputs, writes, err
}

// perform gives a write outside a transaction one of its own.
func (c *conn) perform(ctx context.Context, writes bool, action func() error) error {
	if !writes {
		return c.box.do(action)
	}
	if err := c.startWriting(ctx); err != nil {
		return err
	}
	err := c.box.do(action)
	if c.tx.open {
		return err
	}
	if failed := c.Commit(); err == nil {
		return failed
	}
	return err
}

func (c *conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (result driver.Result, err error) {
	err = c.run(ctx, query, args, func(statement string, args []driver.NamedValue) (err error) {
		result, err = c.box.native.Driver.ExecContext(context.Background(), statement, args)
		return err
	})
	return result, err
}

func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (result driver.Rows, err error) {
	err = c.run(ctx, query, args, func(statement string, args []driver.NamedValue) error {
		live, err := c.box.native.Driver.QueryContext(context.Background(), statement, args)
		if err != nil {
			return err
		}
		result, err = readRows(live.(*sqlite3.SQLiteRows))
		return err
	})
	return result, err
}

func (c *conn) Begin() (driver.Tx, error) { return c.BeginTx(context.Background(), driver.TxOptions{}) }

func (c *conn) BeginTx(ctx context.Context, _ driver.TxOptions) (driver.Tx, error) {
	return c, c.control(ctx, "BEGIN")
}

func (c *conn) Close() error {
	if err := c.Rollback(); !errors.Is(err, errEnded) {
		return err
	}
	return nil
}

// Prepare fails on bad SQL, and takes only the first statement, as the driver's does.
func (c *conn) Prepare(query string) (driver.Stmt, error) {
	if statements := sqltext.Split(query, 1); len(statements) > 0 {
		query = statements[0].SQL
	}
	if _, isPragma := pragmaIn(query); isPragma {
		return &stmt{conn: c, query: query}, nil
	}
	inputs, _, err := c.examine(query)
	return &stmt{conn: c, query: query, inputs: inputs}, err
}
