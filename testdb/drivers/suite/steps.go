package suite

import (
	"database/sql"
	"fmt"
	"math/rand"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// A step is SQL for the writer, or one of these.
const (
	stepReopen  = "reopen"
	stepProbe   = "probe"
	stepBypass  = "write past the wrapper"
	stepLitter  = "leave a file"
	stepReplace = "replace the file"
)

// In each of these, # stands for a small random number.
var (
	usualSteps = []string{
		stepReopen, stepProbe, stepLitter,
		"INSERT INTO authors (name) VALUES ('author #')",
		"INSERT INTO books (author, title) VALUES (#, 'title #')",
		"INSERT INTO books (title) VALUES (hex(zeroblob(# * 3000)))",
		"UPDATE books SET title = 'changed #' WHERE id <= #",
		"DELETE FROM books WHERE id = #",
		"BEGIN; DELETE FROM books; ROLLBACK",
		"CREATE TABLE IF NOT EXISTS authors (id)",
		"CREATE INDEX IF NOT EXISTS books_author ON books (author)",
		"PRAGMA foreign_keys = #",
		"PRAGMA busy_timeout = #00",
		"PRAGMA cache_size = -#000",
		"PRAGMA recursive_triggers = #",
		"PRAGMA reverse_unordered_selects = #",
		"PRAGMA query_only = #",
		"PRAGMA synchronous = 0",
		"PRAGMA user_version = #",
		"PRAGMA wal_checkpoint(PASSIVE)",
		"PRAGMA wal_checkpoint(TRUNCATE)",
	}
	rareSteps = []string{
		stepBypass, stepReplace,
		"CREATE TABLE extra (c#)",
		"ALTER TABLE books ADD COLUMN c#",
		"DROP INDEX books_author",
		"CREATE TEMP TABLE books (shadow#)",
		"CREATE TEMP TRIGGER stop BEFORE INSERT ON authors BEGIN SELECT RAISE(ABORT, 'stopped'); END",
		"ATTACH ':memory:' AS other#",
		"BEGIN; INSERT INTO authors (name) VALUES ('never committed')",
		"PRAGMA case_sensitive_like = 1",
		"PRAGMA max_page_count = #0",
		"PRAGMA optimize",
		"ANALYZE",
		"VACUUM",
	}
	probes = []string{
		"SELECT last_insert_rowid(), changes(), total_changes()",
		"SELECT * FROM authors",
		"SELECT *, length(title) FROM books WHERE length(title) < 99",
		"SELECT count(*), 'a' LIKE 'A' FROM books",
		"SELECT * FROM sqlite_sequence",
		"SELECT name, sql FROM sqlite_master",
		"SELECT count(*) FROM other1.sqlite_master",
		"PRAGMA foreign_keys", "PRAGMA busy_timeout", "PRAGMA cache_size", "PRAGMA recursive_triggers",
		"PRAGMA query_only", "PRAGMA user_version", "PRAGMA journal_mode",
		"PRAGMA max_page_count", "PRAGMA page_count", "PRAGMA freelist_count",
	}
)

func (d Driver) randomSteps(random *rand.Rand) []string {
	usual := append([]string{}, usualSteps...)
	rare := append([]string{}, rareSteps...)
	for _, module := range d.SearchModules {
		table := module + "_index"
		usual = append(usual, "INSERT INTO "+table+" VALUES ('word# word1')", "DELETE FROM "+table+" WHERE rowid = #")
		rare = append(rare, fmt.Sprintf("INSERT INTO %[1]s(%[1]s) VALUES ('optimize')", table))
	}
	steps := make([]string, stepsPerTest)
	for i := range steps {
		choices := usual
		if random.Intn(16) == 0 {
			choices = rare
		}
		steps[i] = strings.ReplaceAll(choices[random.Intn(len(choices))], "#", fmt.Sprint(random.Intn(4)))
	}
	return steps
}

// player is an application with a reader and a writer on one file.
type player struct {
	Driver
	t              *testing.T
	setting        setting
	driver, path   string
	writer, reader *sql.DB
	seen           []string
}

// play returns all that a test could see while it takes the steps.
func (d Driver) play(t *testing.T, s setting, driver, path string, steps []string) []string {
	p := &player{Driver: d, t: t, setting: s, driver: driver, path: path}
	p.listFolder()
	p.open()
	p.probe()
	for _, step := range steps {
		p.take(step)
	}
	p.probe()
	p.close()
	return p.seen
}

func (p *player) see(what string, result any) {
	p.seen = append(p.seen, fmt.Sprint(what, ": ", result))
}

func (p *player) open() {
	p.writer = open(p.t, p.driver, "file:"+p.path+p.setting.query)
	p.reader = open(p.t, p.driver, "file:"+p.path+p.setting.query)
	exec(p.t, p.writer, p.setting.startUp)
	exec(p.t, p.reader, "PRAGMA busy_timeout = 0") // a step may leave the writer holding the file
}

func (p *player) close() {
	must(p.t, p.reader.Close())
	must(p.t, p.writer.Close())
}

func (p *player) take(step string) {
	switch step {
	case stepReopen:
		p.close()
		p.open()
	case stepProbe:
		p.probe()
	case stepBypass:
		p.close()
		p.see(step, p.execOn(p.path, "DELETE FROM books"))
		p.open()
	case stepLitter:
		must(p.t, os.WriteFile(p.path+".backup", []byte("litter"), 0o600))
	case stepReplace:
		p.close()
		must(p.t, p.migrate(p.setting.journal)(p.path+".new"))
		must(p.t, os.Rename(p.path+".new", p.path))
		p.open()
	default:
		_, err := p.writer.Exec(step)
		p.see(step, err)
	}
}

func (p *player) probe() {
	queries := append([]string{}, probes...)
	for _, module := range p.SearchModules {
		queries = append(queries, fmt.Sprintf("SELECT rowid, body FROM %[1]s_index WHERE %[1]s_index MATCH 'word1'", module))
	}
	// The docs name this exception: a switch to WAL mode lowers only a default that was never set.
	if !p.setting.switches {
		queries = append(queries, "PRAGMA synchronous")
	}
	// Last, since even a fresh connection checks FTS5 against a cache that only a search renews.
	queries = append(queries, "PRAGMA integrity_check")
	for _, query := range queries {
		p.see("writer: "+query, answer(p.writer, query))
		p.see("reader: "+query, answer(p.reader, query))
	}
}

func (p *player) listFolder() {
	entries, err := os.ReadDir(filepath.Dir(p.path))
	must(p.t, err)
	var names []string
	for _, entry := range entries {
		if name := entry.Name(); name != "test.db-wal" && name != "test.db-shm" {
			names = append(names, name)
		}
	}
	p.see("the folder", names)
}
