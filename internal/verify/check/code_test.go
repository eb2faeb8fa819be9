package check

import (
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// line is one line of a program. If it has a query, it runs only when that finds a row.
type line struct{ when, send, raise string }

// program stands for the second migration, as code.
type program []line

func (p program) Record(conn *sqlite.Conn, s *layout.Script) (*layout.Script, error) {
	if s.Text != "SELECT 1" {
		return s, nil
	}
	sent := &layout.Script{File: "2.py"}
	for i, l := range p {
		if l.when != "" {
			sent.Append(l.when, i+1)
			if rows, err := conn.Query(l.when); err != nil || len(rows) == 0 {
				continue
			}
		}
		if l.raise != "" {
			sent.Raised = &fault.Error{File: sent.File, Line: i + 1, Message: l.raise, Cause: layout.ErrRaised}
			break
		}
		sent.Append(l.send, i+1)
	}
	return sent, nil
}

func (program) Choices() map[string][]any { return nil }

const team = "CREATE TABLE team(id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, city TEXT)"

func (p program) try(t *testing.T) *Input {
	t.Helper()
	plan, err := migrator.Load(migrator.Options{FS: fstest.MapFS{"1.sql": {Data: []byte(team)}, "2.sql": {Data: []byte("SELECT 1")}}})
	if err != nil {
		t.Fatal(err)
	}
	facts, err := trial.All(t.Context(), plan, trial.Options{Rows: true, Code: p, Tries: func(*layout.Migration) bool { return true }})
	if err != nil {
		t.Fatal(err)
	}
	return &Input{Facts: facts}
}

func TestAlembicIsToldOfBatchMode(t *testing.T) {
	for _, l := range []line{
		{send: "ALTER TABLE team ALTER COLUMN city TYPE INTEGER"},
		{raise: "NotImplementedError: No support for ALTER of constraints in SQLite dialect."},
	} {
		in := program{l}.try(t)
		findings := slices.Concat(apply(in), dialect(in))
		if len(findings) == 0 || slices.ContainsFunc(findings, func(f Finding) bool { return f.Hint != useBatch }) {
			t.Errorf("%v: %+v", l, findings)
		}
	}
}

func TestCodeOnMadeUpRows(t *testing.T) {
	const (
		anyRow      = "SELECT 1 FROM team"
		nulls       = "SELECT 1 FROM team WHERE city IS NULL"
		plainText   = "SELECT 1 FROM team WHERE NOT json_valid(name)"
		jsonText    = "SELECT 1 FROM team WHERE json_valid(name)"
		duplicates  = "SELECT 1 FROM team GROUP BY name HAVING count(*) > 1"
		addRequired = "ALTER TABLE team ADD rank NOT NULL"
		refused     = "warning fails on tables with rows: Cannot add a NOT NULL column"
		onNulls     = "note its code fails on made-up rows with NULLs: TypeError"
	)
	for name, c := range map[string]struct {
		program program
		want    []string
	}{
		"a newer column, read only for duplicates": {
			program{{when: duplicates, send: "SELECT motto FROM team"}}, []string{"warning fails if the rows have duplicates: no such column: motto"}},
		"a newer column, read for any row": {
			program{{when: anyRow, send: "SELECT motto FROM team"}}, []string{"warning fails on tables with rows: no such column: motto"}},
		"code that refuses duplicates": {program{{when: duplicates, raise: "ValueError"}}, nil},
		"a fault behind code that parses text": {
			program{{when: plainText, raise: "ValueError"}, {send: addRequired}}, []string{refused}},
		"a fault behind code that takes no NULL": {
			program{{when: nulls, raise: "TypeError"}, {send: addRequired}}, []string{refused, onNulls}},
		"a fault that other rows never reach": {
			program{{when: jsonText, raise: "ValueError"}, {send: addRequired}}, []string{refused}},
		"code that takes no row of ours": {
			program{{when: anyRow, raise: "KeyError"}, {send: addRequired}}, []string{"note its code fails on made-up rows, so it was tried only that far"}},
		"a rebuild as Django writes it": {program{
			{send: strings.Replace(team, "team", "new__team", 1)},
			{send: "INSERT INTO new__team SELECT * FROM team"},
			{send: "DROP TABLE team"},
			{send: "ALTER TABLE new__team RENAME TO team"},
		}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			in := c.program.try(t)
			var got []string
			for _, f := range slices.Concat(populated(in), dataLoss(in)) {
				got = append(got, f.Severity+" "+f.Message)
			}
			if !slices.EqualFunc(got, c.want, strings.HasPrefix) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
