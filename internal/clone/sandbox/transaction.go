package sandbox

import (
	"context"
	"slices"
	"sync"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// transaction is what the code under test has begun on one connection.
type transaction struct {
	open        bool
	bySavepoint bool     // the first savepoint began it
	savepoints  []string // in lower case
	writes      bool     // it holds the right to write, and the real savepoint
}

// errorOf returns the driver's own error for a script. Only the driver can set one's message.
func errorOf(script string) error {
	scratch, err := sqlite.Open(sqlite.Memory+"?_fk=1", nil)
	if err != nil {
		return err
	}
	defer scratch.Close()
	_, err = scratch.Driver.Exec(script, nil)
	return err
}

var errForeignKey = sync.OnceValue(func() error {
	return errorOf("CREATE TABLE t(id INTEGER PRIMARY KEY, parent REFERENCES t); INSERT INTO t VALUES (1, 2)")
})

func isControl(verb sqltext.Token) bool {
	return verb.Is("BEGIN", "COMMIT", "END", "ROLLBACK", "SAVEPOINT", "RELEASE")
}

// control does what a statement about transactions asks.
func (c *conn) control(ctx context.Context, statement string) error {
	if err := c.box.do(func() error { return c.box.native.Compile(statement) }); err != nil {
		return errorOf(statement)
	}
	code := slices.DeleteFunc(sqltext.Tokenize(statement), func(t sqltext.Token) bool { return t.Is(";") })
	verb := code[0]
	name := sqltext.Fold(code[len(code)-1].Value())
	switch {
	case verb.Is("BEGIN") && c.tx.open:
		return errorOf("BEGIN; BEGIN")
	case verb.Is("BEGIN"):
		return c.begin(ctx, code.At(1).Is("IMMEDIATE", "EXCLUSIVE"))
	case verb.Is("SAVEPOINT"):
		return c.savepoint(ctx, statement, name)
	case !c.tx.open:
		return errorOf(statement)
	case verb.Is("RELEASE"), code.Find("TO") > 0:
		return c.leaveSavepoint(statement, name, verb.Is("RELEASE"))
	case verb.Is("ROLLBACK"):
		return c.Rollback()
	}
	return c.commit()
}

func (c *conn) begin(ctx context.Context, immediate bool) error {
	if immediate {
		if err := c.startWriting(ctx); err != nil {
			return err
		}
	}
	c.tx.open = true
	return nil
}

func (c *conn) savepoint(ctx context.Context, statement, name string) error {
	if err := c.startWriting(ctx); err != nil {
		return err
	}
	if !c.tx.open {
		c.tx.open = true
		c.tx.bySavepoint = true
	}
	c.tx.savepoints = append(c.tx.savepoints, name)
	return c.box.exec(statement)
}

// leaveSavepoint is RELEASE or ROLLBACK TO, which mean the newest of that name.
func (c *conn) leaveSavepoint(statement, name string, release bool) error {
	at := len(c.tx.savepoints) - 1
	for at >= 0 && c.tx.savepoints[at] != name {
		at--
	}
	switch {
	case at < 0:
		return errorOf(statement)
	case release && at == 0 && c.tx.bySavepoint:
		return c.commit()
	case release:
		c.tx.savepoints = c.tx.savepoints[:at]
	default:
		c.tx.savepoints = c.tx.savepoints[:at+1]
	}
	return c.box.exec(statement)
}

func (c *conn) startWriting(ctx context.Context) error {
	if c.tx.writes {
		return nil
	}
	if err := c.box.takeWriter(ctx); err != nil {
		return err
	}
	if err := c.box.exec("SAVEPOINT sqlsnap_sandbox"); err != nil {
		c.box.releaseWriter()
		return err
	}
	c.tx.writes = true
	return nil
}

// commit leaves the transaction open if a deferred key forbids it, as COMMIT does.
func (c *conn) commit() error {
	err := c.box.do(func() error {
		if c.tx.writes && c.box.native.HasDeferredViolations() {
			return errForeignKey()
		}
		return nil
	})
	if err != nil {
		return err
	}
	return c.end("RELEASE sqlsnap_sandbox")
}

// Commit rolls back after a failure, as the driver's does.
func (c *conn) Commit() error {
	err := c.commit()
	if err != nil {
		_ = c.Rollback() // err says more
	}
	return err
}

func (c *conn) Rollback() error { return c.end("ROLLBACK TO sqlsnap_sandbox; RELEASE sqlsnap_sandbox") }

func (c *conn) end(script string) error {
	ended := c.tx
	c.tx = transaction{}
	if !ended.writes {
		return nil
	}
	defer c.box.releaseWriter()
	return c.box.do(func() error {
		err := c.box.native.Exec(script + "; PRAGMA defer_foreign_keys = OFF") // which a real transaction's end does too
		if c.box.lost != nil {
			return nil // the savepoint went with the sandbox, whose Close says so
		}
		return err
	})
}
