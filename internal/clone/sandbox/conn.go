package sandbox

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"slices"
	"time"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// conn is one of the connections that the code under test sees.
type conn struct {
	box    *Sandbox
	inTx   bool
	opener string // the savepoint that began the transaction, if one did
	writes bool   // it holds the right to write, and the savepoint
}

func (c *conn) startWriting(ctx context.Context) error {
	if c.writes {
		return nil
	}
	select {
	case c.box.writer <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(busyTimeout):
		return sqlite3.Error{Code: sqlite3.ErrBusy}
	}
	if err := c.box.exec("SAVEPOINT sqlsnap_sandbox"); err != nil {
		<-c.box.writer
		return err
	}
	c.writes = true
	return nil
}

// finish ends the transaction. A commit that a deferred key forbids is rolled back.
func (c *conn) finish(commit bool) error {
	if c.inTx, c.opener = false, ""; !c.writes {
		return nil
	}
	defer func() { c.writes = false; <-c.box.writer }()
	return c.box.do(func() (err error) {
		if commit && c.box.native.HasDeferredViolations() {
			commit, err = false, errForeignKey
		}
		script := "RELEASE sqlsnap_sandbox; PRAGMA defer_foreign_keys = OFF" // which a real commit ends too
		if !commit {
			script = "ROLLBACK TO sqlsnap_sandbox; " + script
		}
		if failed := c.box.native.Exec(script); failed != nil && c.box.lost == nil {
			return failed
		}
		return err
	})
}

// errForeignKey is the driver's own error, whose message only it can set.
var errForeignKey = foreignKeyError{sqlite3.Error{Code: sqlite3.ErrConstraint, ExtendedCode: sqlite3.ErrConstraintForeignKey}}

type foreignKeyError struct{ cause sqlite3.Error }

func (foreignKeyError) Error() string   { return "FOREIGN KEY constraint failed" }
func (e foreignKeyError) Unwrap() error { return e.cause }

// control does what a statement that begins or ends a transaction asks.
func (c *conn) control(ctx context.Context, code sqlite.Tokens) (handled bool, err error) {
	name := sqlite.Fold(code.At(1).Value())
	if code.Match(0, "RELEASE", "SAVEPOINT") {
		name = sqlite.Fold(code.At(2).Value())
	}
	switch verb := code.At(0); {
	case verb.Is("BEGIN") && c.inTx:
		return true, errors.New("cannot start a transaction within a transaction")
	case verb.Is("BEGIN"):
		if code.At(1).Is("IMMEDIATE", "EXCLUSIVE") {
			err = c.startWriting(ctx)
		}
		c.inTx = err == nil
		return true, err
	case verb.Is("COMMIT", "END"), verb.Is("ROLLBACK") && code.Find("TO") < 0:
		if !c.inTx {
			return true, errors.New("cannot " + sqlite.Fold(verb.Text) + " - no transaction is active")
		}
		return true, c.finish(!verb.Is("ROLLBACK"))
	case verb.Is("SAVEPOINT") && !c.inTx:
		c.inTx, c.opener = true, name
	case verb.Is("RELEASE") && c.inTx && name == c.opener:
		return true, c.finish(true)
	}
	return false, nil
}

func isControl(st sqlite.Statement) bool {
	return sqlite.Head(st.SQL, 1).At(0).Is("BEGIN", "COMMIT", "END", "ROLLBACK", "SAVEPOINT", "RELEASE")
}

func isWrite(st sqlite.Statement) bool {
	first := sqlite.Head(st.SQL, 1).At(0)
	if first.Is("WITH") {
		return slices.ContainsFunc(sqlite.Tokenize(st.SQL), func(t sqlite.Token) bool { return t.Is("INSERT", "UPDATE", "DELETE", "REPLACE") })
	}
	return !first.Is("SELECT", "VALUES", "EXPLAIN", "PRAGMA")
}

// run gives each piece of a script to work, with its share of the arguments.
// A script stays whole unless it begins or ends a transaction.
func (c *conn) run(ctx context.Context, script string, args []driver.NamedValue, work func(string, []any) error) error {
	pieces := sqlite.Split(script, 1)
	if !slices.ContainsFunc(pieces, isControl) {
		return c.runPiece(ctx, slices.ContainsFunc(pieces, isWrite), func() error { return work(script, values(args)) })
	}
	for _, piece := range pieces {
		code := sqlite.Tokenize(piece.SQL)
		handled, err := c.control(ctx, code)
		if !handled {
			own := args
			if len(args) > 0 && args[0].Name == "" {
				n := min(len(args), len(slices.DeleteFunc(code, func(t sqlite.Token) bool { return !t.Is("?") })))
				own, args = args[:n], args[n:]
			}
			err = c.runPiece(ctx, isWrite(piece), func() error { return work(piece.SQL, values(own)) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *conn) runPiece(ctx context.Context, writes bool, work func() error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if !writes {
		return c.box.do(work)
	}
	if err := c.startWriting(ctx); err != nil {
		return err
	}
	err := c.box.do(work)
	if c.inTx {
		return err
	}
	if ended := c.finish(true); err == nil {
		return ended
	}
	return err
}

func values(args []driver.NamedValue) []any {
	all := make([]any, len(args))
	for i, arg := range args {
		all[i] = sql.Named(arg.Name, arg.Value)
	}
	return all
}

// The real connection gets no context: interrupting a write would roll back the whole sandbox.

func (c *conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	var result driver.Result = driver.ResultNoRows
	err := c.run(ctx, query, args, func(piece string, args []any) (err error) {
		result, err = c.box.real.ExecContext(context.Background(), piece, args...)
		return err
	})
	return result, err
}

func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	result := &rows{}
	return result, c.run(ctx, query, args, func(piece string, args []any) error {
		held, err := c.box.real.QueryContext(context.Background(), piece, args...)
		if err != nil {
			return err
		}
		return result.read(held)
	})
}

func (c *conn) Begin() (driver.Tx, error) { return c.BeginTx(context.Background(), driver.TxOptions{}) }

func (c *conn) BeginTx(ctx context.Context, _ driver.TxOptions) (driver.Tx, error) {
	_, err := c.ExecContext(ctx, "BEGIN", nil)
	return c, err
}

func (c *conn) Commit() error   { return c.finish(true) }
func (c *conn) Rollback() error { return c.finish(false) }

func (c *conn) Close() error {
	if err := c.finish(false); !errors.Is(err, errEnded) {
		return err
	}
	return nil
}

func (c *conn) Prepare(query string) (driver.Stmt, error) {
	return &stmt{c, query}, c.box.do(func() error {
		held, err := c.box.real.PrepareContext(context.Background(), query) // so that bad SQL fails here
		if err != nil {
			return err
		}
		return held.Close()
	})
}
