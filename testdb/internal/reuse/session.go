package reuse

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
)

// innerConn is what every SQLite driver's connection has had since Go 1.8.
type innerConn interface {
	driver.Conn
	driver.ConnPrepareContext
	driver.ConnBeginTx
	driver.ExecerContext
}

// session is one of the driver's own connections, which may serve many tests.
type session struct {
	inner innerConn
	kind  kind
	// admitted is set if it was opened on the kept copy, and may be kept.
	admitted bool

	defaults       map[string]string // pragmas as they were on opening
	changed        []string          // pragmas to put back
	statistics     *string           // the planner's, from before a PRAGMA optimize
	earlierChanges int64             // total_changes() when the current user got it
}

// resetCounters zeroes last_insert_rowid() and changes(), which only a statement
// can do. A database of its own needs no lock on the test's.
const resetCounters = `ATTACH ':memory:' AS testdb_scratch;
CREATE TABLE testdb_scratch.t(x);
INSERT INTO testdb_scratch.t(rowid) VALUES (0);
DELETE FROM testdb_scratch.t WHERE 0;
DETACH testdb_scratch`

// checkNew refuses a connection that its parameters or a hook have set apart.
func (s *session) checkNew() error {
	if mode, err := s.text("PRAGMA locking_mode"); err != nil || mode != "normal" {
		return errors.New("the connection locks the file exclusively")
	}
	if changes, err := s.number("SELECT total_changes()"); err != nil || changes != 0 {
		return errors.New("a connection hook wrote rows")
	}
	return nil
}

// scrub makes the connection like a new one, or says why it cannot.
func (s *session) scrub() error {
	if v, ok := s.inner.(driver.Validator); ok && !v.IsValid() {
		return errors.New("the driver gave up the connection")
	}
	if s.exec("BEGIN; COMMIT") != nil {
		return errors.New("a transaction was left open")
	}
	if err := s.checkOnlyMain(); err != nil {
		return err
	}
	if s.statistics != nil && *s.statistics != s.readStatistics() {
		return errStatistics
	}
	s.statistics = nil
	if err := s.putBackPragmas(); err != nil {
		return err
	}
	return s.zeroCounters()
}

// checkOnlyMain allows an empty temporary database, which even PRAGMA integrity_check opens.
func (s *session) checkOnlyMain() error {
	databases, err := s.query("PRAGMA database_list")
	if err != nil {
		return err
	}
	for _, database := range databases[1:] {
		if name := database[1]; name != "temp" {
			return errors.New("a database was left attached")
		}
		if objects, err := s.number("SELECT count(*) FROM temp.sqlite_master"); err != nil || objects > 0 {
			return errors.New("a temporary object was left")
		}
	}
	return nil
}

func (s *session) zeroCounters() error {
	row, err := s.row("SELECT last_insert_rowid() OR changes(), total_changes()")
	if err != nil {
		return err
	}
	s.earlierChanges, _ = row[1].(int64)
	if row[0] == int64(0) {
		return nil
	}
	s.earlierChanges++ // our own INSERT
	if err := s.exec(resetCounters); err != nil {
		return fmt.Errorf("last_insert_rowid() could not be reset: %w", err)
	}
	return nil
}

// catchUp makes the connection drop its cached pages if the file has changed.
func (s *session) catchUp() error { return s.exec("PRAGMA main.schema_version") }

func (s *session) exec(script string) error {
	_, err := s.inner.ExecContext(context.Background(), script, nil)
	return err
}

func (s *session) query(statement string) ([][]driver.Value, error) {
	prepared, err := s.inner.PrepareContext(context.Background(), statement)
	if err != nil {
		return nil, err
	}
	defer prepared.Close()
	full, ok := prepared.(innerStmt)
	if !ok {
		return nil, errOldDriver
	}
	rows, err := full.QueryContext(context.Background(), nil)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	return readAll(rows)
}

func readAll(rows driver.Rows) ([][]driver.Value, error) {
	var all [][]driver.Value
	width := len(rows.Columns())
	for {
		row := make([]driver.Value, width)
		err := rows.Next(row)
		if errors.Is(err, io.EOF) {
			return all, nil
		}
		if err != nil {
			return nil, err
		}
		for i, value := range row {
			if borrowed, ok := value.([]byte); ok {
				row[i] = string(borrowed)
			}
		}
		all = append(all, row)
	}
}

func (s *session) row(statement string) ([]driver.Value, error) {
	rows, err := s.query(statement)
	if err != nil {
		return nil, fmt.Errorf("%s failed: %w", statement, err)
	}
	if len(rows) == 0 {
		return nil, fmt.Errorf("%s gave no answer", statement)
	}
	return rows[0], nil
}

func (s *session) text(statement string) (string, error) {
	row, err := s.row(statement)
	if err != nil {
		return "", err
	}
	return fmt.Sprint(row[0]), nil
}

func (s *session) number(statement string) (int64, error) {
	row, err := s.row(statement)
	if err != nil {
		return 0, err
	}
	n, ok := row[0].(int64)
	if !ok {
		return 0, fmt.Errorf("%s gave no number", statement)
	}
	return n, nil
}
