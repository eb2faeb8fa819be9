package suite

import (
	"database/sql"
	"fmt"
	"maps"
	"math/rand"
	"slices"
	"strings"
	"testing"
)

// A step is SQL for the writer, a key of fileSteps, or this.
const stepProbe = "probe"

// In each of these, # stands for a small random number.
var (
	usualSteps = []string{
		stepProbe, "close and reopen",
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
		"PRAGMA synchronous", "PRAGMA query_only", "PRAGMA user_version", "PRAGMA journal_mode",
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
		switch random.Intn(16) {
		case 0:
			choices = rare
		case 1, 2:
			choices = slices.Sorted(maps.Keys(fileSteps))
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
	held           []*sql.DB // by the driver's own name
	template       []byte
	seen           []string
}

// play returns all that a test could see while it takes the steps.
func (d Driver) play(t *testing.T, s setting, driver, path string, template []byte, steps []string) []string {
	p := &player{Driver: d, t: t, setting: s, driver: driver, path: path, template: template}
	p.seeFiles()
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
	must(p.t, closeHeld(p.held))
	p.held = nil
	p.seeFiles()
}

func (p *player) take(step string) {
	switch onFiles := fileSteps[step]; {
	case step == stepProbe:
		p.probe()
	case onFiles != nil:
		p.see(step, onFiles(p))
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
	// Last, since even a fresh connection checks FTS5 against a cache that only a search renews.
	queries = append(queries, "PRAGMA integrity_check")
	for _, query := range queries {
		p.see("writer: "+query, answer(p.writer, query))
		p.see("reader: "+query, answer(p.reader, query))
	}
}
