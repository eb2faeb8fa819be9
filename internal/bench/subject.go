package bench

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/factory"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// subject is the database that the strategies reproduce.
type subject struct {
	ctx       context.Context
	plan      *migrator.Plan
	path      string
	size      int64
	memory    *sqlite.Conn // the template, where a copy is fastest from
	schema    schema.Schema
	objects   int
	statement string
	clean     string // the template's fingerprint
	cleanups  []func()
}

func newSubject(ctx context.Context, plan *migrator.Plan) (*subject, error) {
	path, remove, err := snapshot.Temporary(ctx, plan)
	if err != nil {
		return nil, err
	}
	s := &subject{ctx: ctx, plan: plan, path: path, cleanups: []func(){remove}}
	if err := s.load(); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *subject) later(cleanup func()) { s.cleanups = append(s.cleanups, cleanup) }

func (s *subject) close() {
	for _, cleanup := range slices.Backward(s.cleanups) {
		cleanup()
	}
}

func (s *subject) load() error {
	info, err := os.Stat(s.path)
	if err != nil {
		return err
	}
	s.size = info.Size()
	file, err := sqlite.OpenExisting(s.path, s.plan.Hook())
	if err != nil {
		return err
	}
	defer file.Close()
	if s.memory, err = clone.Memory(s.ctx, file, s.plan.Hook()); err != nil {
		return err
	}
	s.later(s.memory.Close)
	if s.schema, err = schema.Read(s.memory); err != nil {
		return err
	}
	own := s.plan.Own(s.schema)
	s.objects = len(own)
	if s.statement, err = s.firstStatement(own); err != nil {
		return err
	}
	db := s.memory.DB()
	defer db.Close()
	s.clean, err = fingerprint(db)
	return err
}

// firstStatement returns an insert of one valid row that needs no other, or a
// query if no table takes one.
func (s *subject) firstStatement(own schema.Schema) (string, error) {
	if err := s.memory.SetForeignKeys(true); err != nil {
		return "", err
	}
	for _, table := range own.OfType("table") {
		if insert := s.tryInsert(table.Name); insert != "" && !table.IsVirtual() {
			return insert, nil
		}
	}
	return "SELECT count(*) FROM sqlite_master", nil
}

func (s *subject) tryInsert(table string) string {
	undone := func(work func() error) bool {
		defer func() { _ = s.memory.Exec("ROLLBACK") }() // fails only if work has rolled back already
		return s.memory.Exec("BEGIN") == nil && work() == nil && !s.memory.HasDeferredViolations()
	}
	var insert string
	made := undone(func() error {
		f, err := factory.New(s.memory)
		if err != nil {
			return err
		}
		row, err := f.Insert(table, nil)
		if err != nil {
			return err
		}
		t, err := s.schema.Describe(s.memory, table)
		if err != nil {
			return err
		}
		values := make([]any, 0, len(row))
		for _, name := range t.Writable() {
			values = append(values, row[name])
		}
		insert = fmt.Sprintf("INSERT INTO %s VALUES (%s)", sqltext.Ident(table), sqltext.Literals(values...))
		return nil
	})
	if made && undone(func() error { return s.memory.Exec(insert) }) {
		return insert
	}
	return ""
}

// fingerprint is the schema and the number of rows in each table.
func fingerprint(db handle) (string, error) {
	q := sqlite.Over{Queryer: db}
	s, err := schema.Read(q)
	if err != nil {
		return "", err
	}
	var lines []string
	for _, o := range s {
		rows := int64(0)
		if o.Type == "table" && !o.IsVirtual() {
			if rows, err = sqlite.Int(q, "SELECT count(*) FROM "+sqltext.Ident(o.Name)); err != nil {
				return "", err
			}
		}
		lines = append(lines, fmt.Sprint(sqltext.Tokenize(o.SQL), rows))
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n"), nil
}

// filled returns the stored tables that have rows.
func (s *subject) filled() []string {
	var names []string
	for _, name := range s.tables() {
		if n, _ := sqlite.Int(s.memory, "SELECT EXISTS (SELECT 1 FROM "+sqltext.Ident(name)+")"); n > 0 {
			names = append(names, name)
		}
	}
	return names
}

// tables returns the stored tables, and last that of AUTOINCREMENT's counters.
func (s *subject) tables() []string {
	var names []string
	for _, o := range s.schema.Stored() {
		names = append(names, o.Name)
	}
	if s.memory.Compile("SELECT 1 FROM sqlite_sequence") == nil {
		names = append(names, "sqlite_sequence")
	}
	return names
}

// copyOnly is the figure usually quoted for the backup API: no statement runs.
func (s *subject) copyOnly() error {
	conn, err := clone.Memory(context.Background(), s.memory, s.plan.Hook())
	if err == nil {
		conn.Close()
	}
	return err
}
