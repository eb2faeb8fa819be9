package workspace

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// shell runs a script in a folder, and returns what it prints.
func shell(t testing.TB, folder, script string) string {
	t.Helper()
	if _, err := exec.LookPath("git"); err != nil || runtime.GOOS == "windows" {
		t.Skip("needs git and a Unix shell")
	}
	const prelude = `git() { command git -c user.name=a -c user.email=a@example.test -c protocol.file.allow=always "$@"; }
		put() { mkdir -p "$(dirname "$1")"; echo "$2" > "$1"; }
		release() { git init -q; git add -A; git commit -qm "$1"; git tag "$1"; }
		`
	cmd := exec.Command("sh", "-ec", prelude+script)
	cmd.Dir = folder
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return strings.Join(strings.Fields(string(output)), " ")
}

func open(t *testing.T, path, script string) *sqlite.Conn {
	t.Helper()
	conn, err := sqlite.Open(sqlite.URI(path, "_busy_timeout=0"), nil)
	if err == nil {
		err = conn.Exec(script)
	}
	if err != nil {
		t.Fatal(err)
	}
	return conn
}

func copyOf(t testing.TB, p Project, commit string) *Copy {
	t.Helper()
	c, err := p.Copy(t.Context(), commit)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Remove)
	return c
}

func same(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

const listing = `find . ! -type d ! -name '.git*' | cut -c3- | LC_ALL=C sort`

func TestCopyHasWhatGitShowsAndTheDependencies(t *testing.T) {
	top := t.TempDir()
	shell(t, top, `printf '%s\n' '*.db' node_modules/ .env dist/ vendor/bundle/ > .gitignore; echo 'app export-ignore' > .gitattributes
		put app old; put gone x; put vendor/kept x; release v1
		put app new; rm gone; put migrate.sh x; put notes x; put vendor/new x; put .env x; put dist/main.js x
		put node_modules/a/index.js x; put web/node_modules/b x; put vendor/bundle/gem x`)
	open(t, filepath.Join(top, "dev.db"), "CREATE TABLE t(x)").Close()
	const state = "git status --porcelain --ignored; cksum .git/index"
	was := shell(t, top, state)
	p := Project{Folder: top, Command: "sh migrate.sh dev.db && node dist/main.js"}
	same(t, shell(t, copyOf(t, p, "").Root, listing+"; cat app"),
		"app dist/main.js migrate.sh node_modules/a/index.js notes vendor/bundle/gem vendor/kept vendor/new web/node_modules/b new")
	p.Carry = []string{".e*"}
	same(t, shell(t, copyOf(t, p, "v1").Root, listing+"; cat app"),
		".env app gone migrate.sh node_modules/a/index.js vendor/bundle/gem vendor/kept web/node_modules/b old")
	same(t, shell(t, top, state), was)
}

func TestCopyHasTheDatabaseOnlyIfItIsTracked(t *testing.T) {
	top := t.TempDir()
	open(t, filepath.Join(top, "app.db"), "CREATE TABLE t(x)").Close()
	shell(t, top, "put .env x; put app x")
	same(t, shell(t, copyOf(t, Project{Folder: top}, "").Root, listing), "app")
	p := Project{Folder: top, Database: "app.db"}
	shell(t, top, "rm .env; git init -q")
	same(t, shell(t, copyOf(t, p, "").Root, listing), "app")
	shell(t, top, "release v1")
	same(t, shell(t, copyOf(t, p, "").Root, listing), "app app.db")
}

func TestCopyHasSubmodulesAtTheirCommit(t *testing.T) {
	base := t.TempDir()
	shell(t, base, `put lib/code old; (cd lib; release v1); put app/web/main x; cd app; git init -q
		git submodule add -q ../lib lib; release v1; put lib/code new`)
	p := Project{Folder: filepath.Join(base, "app", "web")}
	same(t, shell(t, copyOf(t, p, "v1").Folder, "cat ../lib/code"), "old")
	same(t, shell(t, copyOf(t, p, "").Folder, "cat ../lib/code"), "new")
}

func TestNothingLeadsBack(t *testing.T) {
	base := project.RealPath(t.TempDir())
	shell(t, base, `put outside/file mine; put shared/tool/cli mine; ln -s tool/cli shared/bin; put app/pkg/code mine; cd app
		ln -s "$PWD/pkg" absolute; ln -s ../outside data; ln -s ../outside/missing dangling; printf '%s\n' node_modules env > .gitignore; release v1
		ln -s ../shared node_modules; put env/pyvenv.cfg x; put env/lib/site-packages/app.pth "$PWD/pkg"`)
	for _, commit := range []string{"", "v1"} {
		c := copyOf(t, Project{Folder: filepath.Join(base, "app")}, commit)
		shell(t, c.Root, `for file in absolute/code data/file dangling node_modules/bin "$(cat env/lib/site-packages/app.pth)/code"; do echo copy >> $file; done`)
		same(t, shell(t, c.Root, "cat pkg/code data/file node_modules/tool/cli"), "mine copy copy mine copy mine copy")
		same(t, shell(t, base, "cat app/pkg/code outside/* shared/tool/cli"), "mine mine mine")
	}
}

func TestALinkedFolderIsPartOfTheProject(t *testing.T) {
	folder := project.RealPath(t.TempDir())
	shell(t, folder, "mkdir project disk; ln -s ../disk project/data; ln -s .. project/up")
	open(t, filepath.Join(folder, "disk", "dev.db"), "CREATE TABLE t(x)").Close()
	got := ScanProject(filepath.Join(folder, "project")).Databases()
	if want := filepath.Join(folder, "project", "data", "dev.db"); len(got) != 1 || got[0] != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestATemplateThatWasWrittenToIsTheUsers(t *testing.T) {
	folder := project.RealPath(t.TempDir())
	for _, name := range []string{"template.db", "dev.db"} {
		open(t, filepath.Join(folder, name), "CREATE TABLE t(x)").Close()
	}
	shell(t, folder, "touch template.db.stamp; touch -t 202001010000 dev.db.stamp")
	if got := ScanProject(folder).Databases(); len(got) != 1 || filepath.Base(got[0]) != "dev.db" {
		t.Errorf("got %q, want only dev.db", got)
	}
}

func TestADatabaseOfAnyAgeIsTheUsers(t *testing.T) {
	path := filepath.Join(t.TempDir(), "dev.db")
	open(t, path, "CREATE TABLE t(x)").Close()
	if err := os.Chtimes(path, time.Time{}, time.Unix(0, 0)); err != nil { // as reproducible archives have it
		t.Fatal(err)
	}
	if got := ScanProject(filepath.Dir(path)).Databases(); len(got) != 1 {
		t.Errorf("got %q, want dev.db", got)
	}
}

func TestRetargetTakesOnlyWholePaths(t *testing.T) {
	c := &Copy{Root: "/copy", mentions: mentionsOf("/app")}
	same(t, c.Retarget(`/app/a --db=/app/b sqlite:////app/c "/app" /app:/app/d /apple /srv/app/e ./app/f /app/app/g`),
		`/copy/a --db=/copy/b sqlite:////copy/c "/copy" /copy:/copy/d /apple /srv/app/e ./app/f /copy/app/g`)
}

func TestReleasesComeOldestFirstAndOnce(t *testing.T) {
	top := t.TempDir()
	shell(t, top, "put a 1; release v9; put a 2; release v10; git tag -am same v10.0; put a 3; release next")
	releases, err := Releases(t.Context(), top, []string{"HEAD", "v*", "v9"})
	if err != nil || len(releases) != 3 {
		t.Fatal(releases, err)
	}
	same(t, releases[0].Name+" "+releases[1].Name+" "+releases[2].Name, "v9 v10 HEAD")
	if _, err := Releases(t.Context(), top, []string{"v9", "r*"}); !strings.Contains(fmt.Sprint(err), "r* matches no tag") {
		t.Error(err)
	}
}

// TestMain lets a test write a database from another process, whose locks are its own.
func TestMain(m *testing.M) {
	path := os.Getenv("WORKSPACE_TEST_WRITE")
	if path == "" {
		os.Exit(m.Run())
	}
	conn, err := sqlite.Open(sqlite.URI(path, "_busy_timeout=0"), nil)
	if err != nil || conn.Exec("INSERT INTO t VALUES (1)") != nil {
		os.Exit(1)
	}
}

func canWrite(path string) bool {
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(os.Environ(), "WORKSPACE_TEST_WRITE="+path)
	return cmd.Run() == nil
}

func TestGuardOutlastsACopyAndLeavesTheFileAsItWas(t *testing.T) {
	for _, mode := range []string{"DELETE", "WAL", "WAL with a log"} {
		t.Run(mode, func(t *testing.T) {
			top := t.TempDir()
			path := filepath.Join(top, "dev.db")
			open(t, path, "PRAGMA journal_mode = "+strings.Fields(mode)[0]+"; CREATE TABLE t(x)").Close()
			hasLog := strings.HasSuffix(mode, "log") && canWrite(path)
			was, _ := os.ReadFile(path)
			guard := NewGuard(Scan(top).Databases())
			copyOf(t, Project{Folder: top, Carry: []string{"*"}}, "")
			if canWrite(path) {
				t.Error("another process wrote the guarded file")
			}
			if warnings := guard.Release(); len(warnings) > 0 {
				t.Error(warnings)
			}
			if now, _ := os.ReadFile(path); !bytes.Equal(now, was) || sqlite.HasSidecars(path) != hasLog {
				t.Error("the guard changed the file or its log")
			}
			if !canWrite(path) {
				t.Error("the file is still locked")
			}
		})
	}
}

func TestGuardSaysWhatItCannotLock(t *testing.T) {
	path := filepath.Join(t.TempDir(), "dev.db")
	defer open(t, path, "CREATE TABLE t(x); BEGIN IMMEDIATE").Close()
	if warnings := NewGuard([]string{path}).Release(); !strings.Contains(fmt.Sprint(warnings), "could not be guarded") {
		t.Error(warnings)
	}
}

// BenchmarkCopy reports the time of a copy as a multiple of that of `cp -a`.
func BenchmarkCopy(b *testing.B) {
	top := b.TempDir()
	shell(b, top, `fill() { for d in $(seq $2); do mkdir -p $1/$d; for f in $(seq 10); do printf '%2000d' $f > $1/$d/$f.js; done; done; }
		echo node_modules > .gitignore; fill src 200; release v1; fill node_modules 1500`)
	for name, commit := range map[string]string{"today": "", "release": "v1"} {
		b.Run(name, func(b *testing.B) {
			var ours, theirs time.Duration
			for b.Loop() {
				began := time.Now()
				copyOf(b, Project{Folder: top}, commit)
				ours += time.Since(began)
				began = time.Now()
				shell(b, top, "cp -a src node_modules "+b.TempDir())
				theirs += time.Since(began)
			}
			b.ReportMetric(float64(ours)/float64(theirs), "x-cp")
		})
	}
}
