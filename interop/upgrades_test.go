package interop

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"
)

const upgradesPage = "../docs/upgrades.md"

// A stack is a project in testdata/upgrades. Its archive has the released files, and
// under harmful/ and harmless/ those of two upgrades. The manual has the command that rehearses them.
type stack struct {
	name     string // also the comment after its command in the manual
	install  func(p sampleProject)
	migrate  string
	database string
	check    string // the finding on the harmful upgrade
	mentions string
	builds   bool // whether to build a template too
}

var stacks = []stack{
	{
		name: "Knex", install: installPackages, migrate: "npx knex migrate:latest", database: "dev.sqlite3",
		check: "data-loss", mentions: "players", builds: true,
	},
	{
		name: "Kysely", install: installPackages, migrate: "node migrate.js", database: "club.db",
		check: "populated", mentions: "NOT NULL",
	},
	{
		name: "GORM", install: func(p sampleProject) { p.sh("go mod download") }, migrate: "go run . migrate", database: "club.db",
		check: "data-loss", mentions: "players",
	},
	{
		name: "Rails", install: func(p sampleProject) { p.sh("chmod +x bin/rails") }, migrate: "bin/rails db:migrate", database: "db/development.sqlite3",
		check: "data-loss", mentions: "players", builds: true,
	},
}

// rehearsal is the manual's command for the stack.
func (s stack) rehearsal(t *testing.T) string {
	for line := range strings.Lines(block(t, upgradesPage, "# Rehearsing an upgrade", "sh")) {
		if command, found := strings.CutSuffix(line, "# "+s.name+"\n"); found {
			return command
		}
	}
	t.Fatalf("%s has no command for %s", upgradesPage, s.name)
	return ""
}

type sampleProject struct {
	t   *testing.T
	dir string
}

func (p sampleProject) command(line string) *exec.Cmd {
	cmd := exec.Command("sh", "-ec", line)
	cmd.Dir = p.dir
	return cmd
}

func (p sampleProject) sh(line string) string {
	p.t.Helper()
	out, err := p.command(line).CombinedOutput()
	if err != nil {
		p.t.Fatalf("%s: %v\n%s", line, err, out)
	}
	return string(out)
}

// unpack writes the files of one upgrade, or those of the release if upgrade is empty.
func (p sampleProject) unpack(archive *txtar.Archive, upgrade string) {
	for _, file := range archive.Files {
		folder, name, _ := strings.Cut(file.Name, "/")
		if folder != "harmful" && folder != "harmless" {
			folder, name = "", file.Name
		}
		if folder == upgrade {
			write(p.t, filepath.Join(p.dir, name), string(file.Data))
		}
	}
}

// installPackages gives the project a node_modules of its own, with the addon that `make node-modules` compiled.
func installPackages(p sampleProject) {
	const addon = "node_modules/better-sqlite3/build/Release/better_sqlite3.node"
	var driver struct{ Version string }
	must(p.t, json.Unmarshal([]byte(read(p.t, "node_modules/better-sqlite3/package.json")), &driver))
	p.sh("npm install --prefer-offline --ignore-scripts --no-audit --no-fund better-sqlite3@" + driver.Version)
	write(p.t, filepath.Join(p.dir, addon), read(p.t, addon))
}

type rehearsalFinding struct{ Check, Message, From string }

type rehearsalReport struct {
	Findings []rehearsalFinding
	Upgrades []struct {
		From      string
		Unchanged bool
	}
}

// rehearse runs the manual's command with --strict, and checks that it tried a real change from v1.0.
func (p sampleProject) rehearse(s stack, wantCode int) rehearsalReport {
	p.t.Helper()
	line := s.rehearsal(p.t)
	cmd := p.command(line + " --strict --json")
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if cmd.ProcessState.ExitCode() != wantCode {
		p.t.Fatalf("%s: want exit code %d, got %v\n%s%s", line, wantCode, err, out, &stderr)
	}
	var report rehearsalReport
	must(p.t, json.Unmarshal(out, &report))
	if len(report.Upgrades) != 1 || report.Upgrades[0].From != "v1.0" || report.Upgrades[0].Unchanged {
		p.t.Fatalf("%s did not upgrade from v1.0:\n%s", line, out)
	}
	return report
}

// keepsOwnFiles fails the test if, by its end, the developer's database or git's view of the project has changed.
func (p sampleProject) keepsOwnFiles(database string) {
	const status = "git status --porcelain --ignored && git diff"
	path := filepath.Join(p.dir, database)
	bytesBefore, statusBefore := read(p.t, path), p.sh(status)
	p.t.Cleanup(func() {
		if read(p.t, path) != bytesBefore {
			p.t.Errorf("%s has changed", database)
		}
		if after := p.sh(status); after != statusBefore {
			p.t.Errorf("the project has changed from\n%sto\n%s", statusBefore, after)
		}
	})
}

func TestUpgradesInRealStacks(t *testing.T) {
	useBuiltSqlsnap(t)
	t.Setenv("GOFLAGS", os.Getenv("GOFLAGS")+" -tags=sqlite_fts5,sqlite_math_functions") // to share the compiled driver
	for _, s := range stacks {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			archive, err := txtar.ParseFile("testdata/upgrades/" + strings.ToLower(s.name) + ".txtar")
			must(t, err)
			released := sampleProject{t, t.TempDir()}
			released.unpack(archive, "")
			s.install(released)
			released.sh(s.migrate)
			released.sh("git init && git add . && git -c user.name=test -c user.email=test@example.com commit -m release && git tag v1.0")

			upgraded := func(t *testing.T, upgrade string) sampleProject {
				p := sampleProject{t, released.dir}
				p.sh("git reset --hard && git clean -fd")
				p.unpack(archive, upgrade)
				p.keepsOwnFiles(s.database)
				return p
			}
			t.Run("harmful", func(t *testing.T) {
				report := upgraded(t, "harmful").rehearse(s, 1)
				expected := func(f rehearsalFinding) bool {
					return f.Check == s.check && f.From == "v1.0" && strings.Contains(f.Message, s.mentions)
				}
				if !slices.ContainsFunc(report.Findings, expected) {
					t.Errorf("want %s about %s, got %+v", s.check, s.mentions, report.Findings)
				}
			})
			t.Run("harmless", func(t *testing.T) {
				upgraded(t, "harmless").rehearse(s, 0)
			})
			if !s.builds {
				return
			}
			t.Run("template", func(t *testing.T) {
				p := upgraded(t, "harmless")
				template := filepath.Join(t.TempDir(), "template.db")
				p.sh("sqlsnap build --exec '" + s.migrate + "' --database " + s.database + " -o '" + template + "'")
				if dump := run(t, nil, "sqlsnap", "schema", template); !strings.Contains(dump, "founded") {
					t.Errorf("the template lacks the newest column:\n%s", dump)
				}
			})
		})
	}
}
