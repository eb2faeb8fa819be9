package python

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Steps runs a project's migrations one at a time, in one process.
type Steps struct {
	Project
	Migrations []*layout.Migration
	// Start is a copy of the database as the command had it just before its first migration.
	Start string

	// StandIn gives a connection a function, an aggregate or a collation that a migration has registered.
	StandIn func(c *sqlite3.SQLiteConn, kind, name string) error

	registered sync.Map // the kind of each of those, by its name
	session    *session
	database   string
	sources    map[string]source // by file
	choices    map[string][]any
}

// Project is what the live connection and the tool say.
type Project struct {
	Tool        string
	History     string // its table
	ForeignKeys bool
	// The application has registered these.
	Functions, Collations []string
}

// source is a migration as Python has loaded it.
type source struct{ name, text string }

// StartSteps runs the command up to the point where it would migrate.
func StartSteps(ctx context.Context, c Command) (*Steps, error) {
	session, err := startSession(ctx, c)
	if err != nil {
		return nil, err
	}
	s := &Steps{session: session, database: c.Database, Start: c.Database + ".start", sources: map[string]source{}}
	if err := s.greet(ctx); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Close ends the command with its children, and returns what the hook saw.
func (s *Steps) Close() Log { return s.session.close() }

func (s *Steps) greet(ctx context.Context) error {
	var greeting struct {
		Project
		Migrations []struct{ Name, Version, File string }
	}
	if err := s.session.ask(nil, &greeting); err != nil {
		return err
	}
	s.Project = greeting.Project
	if len(greeting.Migrations) == 0 {
		return fault.New("%s has no migration to run", s.Tool).
			Fix("if the application makes its tables first and stamps the database, give the tool's own command to --exec")
	}
	for _, m := range greeting.Migrations {
		file := project.Relative(m.File)
		text, err := os.ReadFile(m.File)
		if err != nil {
			return fault.Read(file, err)
		}
		s.sources[file] = source{name: m.Name, text: string(text)}
		migration := layout.FromCode(m.Name, file, string(text))
		if !IsInstalled(m.File) {
			migration.Version = m.Version
		}
		s.Migrations = append(s.Migrations, migration)
	}
	return s.withScratch(func(scratch *sqlite.Conn) error { return scratch.SaveAs(ctx, s.Start) })
}

// IsInstalled is true of a file of a package, which is not the project's to mend.
func IsInstalled(file string) bool {
	folders := strings.Split(filepath.ToSlash(file), "/")
	return slices.Contains(folders, "site-packages") || slices.Contains(folders, "dist-packages")
}

func (s *Steps) withScratch(use func(*sqlite.Conn) error) error {
	scratch, err := sqlite.Open(sqlite.URI(s.database, "_sync=OFF"), nil)
	if err != nil {
		return err
	}
	defer scratch.Close()
	return use(scratch)
}

// askAbout first copies the database of conn to the scratch file. The backup API keeps the command's pooled connections valid.
func (s *Steps) askAbout(conn *sqlite.Conn, request, reply any) error {
	if err := s.withScratch(func(scratch *sqlite.Conn) error { return conn.CopyTo(s.session.ctx, scratch) }); err != nil {
		if stop := context.Cause(s.session.ctx); stop != nil {
			return stop
		}
		return fault.New("cannot hand a database to %s: %v", s.Tool, err).Fix("close the connections and cursors that the migration opens")
	}
	return s.session.ask(request, reply)
}

// Record runs a script on a copy of the database of conn, and returns the statements that it sent.
func (s *Steps) Record(conn *sqlite.Conn, script *layout.Script) (*layout.Script, error) {
	if script.Err != nil {
		return script, nil
	}
	source := s.sources[script.File]
	request := map[string]any{"ask": "run", "name": source.name, "down": script.IsDown, "text": ""}
	if script.Text != source.text { // as it was at another commit
		request["text"] = script.Text
	}
	var reply recording
	s.session.mu.Lock()
	defer s.session.mu.Unlock()
	if err := s.askAbout(conn, request, &reply); err != nil {
		return nil, fault.In(script.File, err)
	}
	s.choices = map[string][]any{}
	for column, values := range reply.Choices {
		s.choices[sqltext.Fold(column)] = values
	}
	for name, kind := range reply.Registered {
		s.registered.Store(name, kind)
	}
	return reply.script(script), s.addStandIns(conn.Driver)
}

// Equip gives a new connection what the recorded statements call.
func (s *Steps) Equip(c *sqlite3.SQLiteConn) error {
	copies := map[fileRequest]string{}
	fileFor := func(name string, stage int) (_ string, err error) {
		request := fileRequest{Ask: "file", Name: name, Stage: stage}
		if copies[request] == "" {
			copies[request], err = s.copyOf(request)
		}
		return copies[request], err
	}
	return errors.Join(c.RegisterFunc("sqlsnap_file", fileFor, false), s.addStandIns(c))
}

func (s *Steps) addStandIns(c *sqlite3.SQLiteConn) (err error) {
	for name, kind := range s.registered.Range {
		err = errors.Join(err, s.StandIn(c, kind.(string), name.(string)))
	}
	return err
}

// fileRequest asks for a new copy of a file that a statement names, as it is after some migrations.
type fileRequest struct {
	Ask   string `json:"ask"`
	Name  string `json:"name"`
	Stage int    `json:"stage"`
}

func (s *Steps) copyOf(request fileRequest) (string, error) {
	var reply struct{ File string }
	s.session.mu.Lock()
	defer s.session.mu.Unlock()
	err := s.session.ask(request, &reply)
	return reply.File, err
}

// Choices returns the values that the migrations so far allow a column, by its folded table.column.
func (s *Steps) Choices() map[string][]any {
	s.session.mu.Lock()
	defer s.session.mu.Unlock()
	return maps.Clone(s.choices)
}

// Pending returns the names of the migrations that the database of conn lacks.
func (s *Steps) Pending(conn *sqlite.Conn) ([]string, error) {
	var reply struct{ Pending []string }
	s.session.mu.Lock()
	defer s.session.mu.Unlock()
	err := s.askAbout(conn, map[string]any{"ask": "pending"}, &reply)
	if e, ok := errors.AsType[*fault.Error](err); ok && e.Hint == "" {
		e.Detail = ""
		e.Hint = "try a database whose migrations this branch has"
	}
	return reply.Pending, err
}

// SameCode reports whether two texts of a migration differ only in layout, comments and their way down.
func (s *Steps) SameCode(text, other string) (bool, error) {
	var reply struct{ Same bool }
	s.session.mu.Lock()
	defer s.session.mu.Unlock()
	err := s.session.ask(map[string]any{"ask": "same", "text": text, "other": other}, &reply)
	return reply.Same, err
}
