package layout

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/mfridman/interpolate"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

func init() {
	register(&Layout{
		Name:       "goose",
		NoTx:       "put `-- +goose NO TRANSACTION` at the top of the file",
		OutOfOrder: "-allow-missing",
		downMarker: "-- +goose Down",
		Backdated:  "refuses",
		naming:     "name it like 00007_add_tags.sql: a version above 0, an underscore, a lower-case .sql",
		Block:      "put `-- +goose StatementBegin` before it and `-- +goose StatementEnd` after it",
		History: &History{
			Table: "goose_db_version",
			Create: always("CREATE TABLE {table} (\n\t\tid INTEGER PRIMARY KEY AUTOINCREMENT,\n\t\tversion_id INTEGER NOT NULL,\n" +
				"\t\tis_applied INTEGER NOT NULL,\n\t\ttstamp TIMESTAMP DEFAULT (datetime('now'))\n\t);" +
				"INSERT INTO {table} (version_id, is_applied, tstamp) VALUES (0, 1, '" + epochText + "')"),
			Columns: []string{"version_id", "is_applied", "tstamp"},
			Key:     "version_id",
			Done:    "version_id > 0 AND is_applied",
			Applied: "SELECT +is_applied FROM {table} WHERE version_id = ? ORDER BY id DESC LIMIT 1",
		},
		annotated: func(text string) bool {
			return anyLine(text, "+goose", func(line string) bool { return gooseCommand(line) == "up" || gooseCommand(line) == "down" })
		},
		named: func(d *folder) string {
			if len(d.top(".sql")) > 0 {
				return ""
			}
			return first(d.top(".go"), func(name string) bool { _, ok := gooseVersion(name); return ok })
		},
		sections: parseGoose,
		load:     loadGoose,
	})
}

func gooseVersion(name string) (int64, bool) {
	prefix, _, ok := strings.Cut(name, "_")
	version, err := strconv.ParseInt(prefix, 10, 64)
	return version, ok && err == nil && version > 0
}

func gooseMigration(version int64, name string, up, down *Script) *Migration {
	row := Row{"version_id": version, "is_applied": 1, "tstamp": epochText}
	return &Migration{Version: strconv.FormatInt(version, 10), Name: name, Up: up, Down: down, ID: version, Row: row}
}

func loadGoose(d *folder) ([]*Migration, error) {
	d.dropDownFiles()
	ms := loadGo(d)
	for _, name := range d.top(".sql") {
		if version, ok := gooseVersion(name); ok {
			f := d.read(name)
			up, down := parseGoose(f)
			d.warnings = append(d.warnings, f.warnings...)
			ms = append(ms, gooseMigration(version, name, up, down))
		}
	}
	return sortUnique(ms, Natural)
}

// dropDownFiles is for an application that hands goose only its N_x.up.sql files.
func (d *folder) dropDownFiles() {
	hasUp := map[string]bool{}
	for _, name := range d.top(".up.sql") {
		hasUp[digits(name)] = true
	}
	d.leaveOut("downs", "%s left out, as the application must do too: goose refuses N.down.sql beside N.up.sql", func(name string) bool {
		return strings.HasSuffix(name, ".down.sql") && hasUp[digits(name)]
	})
}

// loadGo returns the caller's Go migrations, and refuses a directory that has
// one more: a template without it would be wrong.
func loadGo(d *folder) (ms []*Migration) {
	for _, version := range d.opts.GoVersions {
		name := fmt.Sprintf("Go migration %d", version)
		ms = append(ms, gooseMigration(version, name, &Script{File: name, Blocks: []Block{{}}, GoVersion: version}, nil))
	}
	missing := slices.DeleteFunc(d.top(".go"), func(name string) bool {
		version, ok := gooseVersion(name)
		return !ok || strings.HasSuffix(name, "_test.go") || slices.Contains(d.opts.GoVersions, version)
	})
	for _, name := range missing {
		version, _ := gooseVersion(name)
		up := &Script{File: d.pathOf(name), Err: goFileError(d.pathOf(name), len(missing))}
		ms = append(ms, gooseMigration(version, name, up, nil))
	}
	return ms
}

// ErrGo is the cause of a script that fails for being in Go.
var ErrGo = errors.New("a Go migration")

func goFileError(path string, all int) error {
	e := fault.At(path, 0, "a Go migration, which only your own program can run; the directory has %s", fault.Count(all, "Go migration"))
	e.Cause = ErrGo
	return e.Fix("pass --exec with a program that runs goose on $SQLSNAP_DB, as docs/recipes.md shows; in Go tests, use testdb.FromFunc or sqlsnaptest.RegisteredGoMigrations")
}

// gooseCommand returns an annotation in lower case, or "" for any other line.
func gooseCommand(line string) string {
	if !strings.HasPrefix(strings.TrimSpace(line), "--") || !strings.Contains(line, "+goose") {
		return ""
	}
	command := strings.TrimSpace(strings.Replace(strings.ReplaceAll(line, "--", ""), "+goose", "", 1))
	if command == "" {
		return "+goose"
	}
	return strings.ToLower(command)
}

// gooseParser follows goose's own, which is internal to it and keeps no line numbers.
type gooseParser struct {
	file             *file
	up, down, into   *Script
	buffer           lineBuffer
	blockLine        int // of the open StatementBegin
	noTx, substitute bool
	dropNext         bool // goose loses the line after an empty StatementBegin and StatementEnd
}

func parseGoose(f *file) (up, down *Script) {
	p := &gooseParser{file: f, up: f.script(Block{}), down: f.script(Block{})}
	for n, line := range numbered(f.text) {
		if command := gooseCommand(line); command != "" {
			p.annotation(n, line, command)
		} else {
			p.sql(n, line)
		}
	}
	if p.into == nil {
		p.fail(1, "no `-- +goose Up` annotation", "put it on the first line")
	}
	p.endSection()
	p.up.Blocks[0].Tx = !p.noTx
	p.down.Blocks[0].Tx = !p.noTx
	return p.up, p.down
}

func (p *gooseParser) fail(line int, message, hint string) {
	script := p.into
	if script == nil {
		script = p.up
	}
	script.fail(fault.At(p.file.path, line, "%s", message).Fix("%s", hint))
}

func (p *gooseParser) annotation(n int, line, command string) {
	switch {
	case line[0] == ' ' || line[0] == '\t':
		p.into = nil // goose refuses it in either direction
		p.fail(n, "an indented goose annotation", "start the line with `-- +goose`")
	case command == "up" && p.into == nil:
		p.into = p.up
	case command == "down" && p.into == p.up:
		p.endSection()
		p.into = p.down
	case command == "no transaction":
		p.noTx = true
	case command == "envsub on", command == "envsub off":
		p.substitute = command == "envsub on"
	case command == "statementbegin" && p.into != nil:
		p.blockLine = n
		p.dropNext = false
	case command == "statementend" && p.blockLine > 0:
		p.blockLine = 0
		p.dropNext = len(p.buffer.lines) == 0
		p.buffer.flush(p.into)
	default:
		p.into = nil
		p.fail(n, "unknown or misplaced annotation: "+line, "goose takes one Up, then one Down, with StatementBegin and StatementEnd in pairs")
	}
}

func (p *gooseParser) sql(n int, line string) {
	trimmed := strings.TrimSpace(line)
	isFiller := line == "" || trimmed == "" && p.into == nil || strings.HasPrefix(trimmed, "--")
	if isFiller && len(p.buffer.lines) == 0 {
		return
	}
	if p.dropNext {
		p.dropNext = false
		if trimmed != "" {
			dropped := fault.At(p.file.path, n, "skipped: goose drops the line after an empty StatementBegin and StatementEnd")
			p.file.warnings = append(p.file.warnings, dropped.Fix("remove the empty pair"))
		}
		return
	}
	if p.into == nil {
		p.fail(n, "SQL before any `-- +goose Up` annotation", "put that annotation on the first line; a file of another layout does not belong in a goose directory")
		return
	}
	if p.substitute {
		expanded, err := interpolate.Expand(line, interpolate.LookupFunc(os.LookupEnv))
		if err != nil {
			p.fail(n, "ENVSUB: "+err.Error(), "set the variable, or write $$ for a dollar sign")
		}
		line = expanded
	}
	p.buffer.add(line, n)
	if p.blockLine == 0 && endsStatement(line) {
		p.buffer.flush(p.into)
	}
}

func (p *gooseParser) endSection() {
	if p.blockLine > 0 {
		p.fail(p.blockLine, "StatementBegin without StatementEnd", "add `-- +goose StatementEnd` after the statement")
	} else if strings.TrimSpace(p.buffer.text.String()) != "" {
		p.fail(p.buffer.lines[0], "unfinished statement: goose needs a semicolon at the end of a line", "add it, with a space before any -- comment; if only a comment is left, remove it or the spaces above it")
	}
	p.buffer = lineBuffer{}
	p.blockLine = 0
	p.dropNext = false
}
