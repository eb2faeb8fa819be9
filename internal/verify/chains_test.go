package verify_test

import (
	"flag"
	"fmt"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify"
)

// These tests verify the random chains of chainmaker_test.go. A seed always gives the same chain.
// Each chain first runs on plain SQLite, to prove that it keeps or loses what it claims to.

var chainScale = flag.Int("chain-scale", 1, "try this many times the usual number of random chains")

const (
	harmlessChains = 20
	chainsPerHarm  = 6
)

func TestHarmlessChainsAreQuiet(t *testing.T) {
	for seed := range harmlessChains * *chainScale {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			c := newChain(seed)
			c.addHarmless(5)
			printOnFailure(t, c)
			for _, foreignKeys := range []bool{true, false} {
				if lost := lossesOnSQLite(t, c, foreignKeys); len(lost) > 0 {
					t.Fatalf("the test is wrong: with foreign keys %v, the chain loses %v", foreignKeys, lost)
				}
			}
			for _, f := range findingsOf(t, c, "") {
				t.Errorf("on made-up rows: %s", describe(f))
			}
			for _, f := range findingsOf(t, c, realDatabase(t, c)) {
				t.Errorf("on real rows: %s", describe(f))
			}
		})
	}
}

func TestOneHarmInAChainIsFound(t *testing.T) {
	seed := 0
	for _, h := range harms {
		for tried := 0; tried < chainsPerHarm**chainScale; seed++ {
			c := newChain(seed)
			c.addHarmless(2)
			victim := c.pickTable(h.suits)
			if victim == nil {
				continue
			}
			tried++
			done := h.plant(c, victim)
			file := c.lastFile()
			c.addHarmless(2)

			t.Run(fmt.Sprint(h.name, "/seed ", seed), func(t *testing.T) {
				printOnFailure(t, c)
				proveHarm(t, c, file, done.lost)
				want := blame{file: file, check: h.check, name: done.name}
				want.require(t, "on made-up rows", findingsOf(t, c, ""))
				want.mustBeError = h.isErrorOnRealRows
				want.require(t, "on real rows", findingsOf(t, c, realDatabase(t, c)))
			})
		}
	}
}

// blame is what a report must say about a harm.
type blame struct {
	file, check, name string
	// A run on real rows also tries made-up ones. An error shows that the real ones were judged.
	mustBeError bool
}

func (b blame) matches(f verify.Finding) bool {
	if b.mustBeError && f.Severity != verify.Error {
		return false
	}
	wholeName := regexp.MustCompile(`\b` + b.name + `\b`)
	return filepath.Base(f.File) == b.file && f.Check == b.check && wholeName.MatchString(f.Message)
}

func (b blame) require(t *testing.T, rows string, findings []verify.Finding) {
	t.Helper()
	if !slices.ContainsFunc(findings, b.matches) {
		t.Errorf("%s: no finding like %+v", rows, b)
		for _, f := range findings {
			t.Log("got", describe(f))
		}
	}
	for _, f := range findings {
		if filepath.Base(f.File) != b.file {
			t.Errorf("%s: a harmless migration is blamed: %s", rows, describe(f))
		}
	}
}

func describe(f verify.Finding) string {
	return fmt.Sprintf("%s:%d: %s %s: %s", filepath.Base(f.File), f.Line, f.Severity, f.Check, f.Message)
}

func printOnFailure(t *testing.T, c *chain) {
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the chain of seed %d:\n%s", c.seed, c)
		}
	})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func load(t *testing.T, migrations []migration) *migrator.Plan {
	t.Helper()
	files := fstest.MapFS{}
	for _, m := range migrations {
		files[m.file] = &fstest.MapFile{Data: []byte(m.text())}
	}
	plan, err := migrator.Load(migrator.Options{FS: files})
	must(t, err)
	return plan
}

func findingsOf(t *testing.T, c *chain, from string) []verify.Finding {
	t.Helper()
	report, err := verify.Run(t.Context(), load(t, c.migrations), verify.Options{From: from})
	must(t, err)
	return report.Findings
}

// realDatabase returns a database that has run the first migration and has the chain's rows.
func realDatabase(t *testing.T, c *chain) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "app.db")
	must(t, load(t, c.migrations[:1]).Build(t.Context(), path))
	conn, err := sqlite.Open(sqlite.URI(path, "_sync=OFF"), nil)
	must(t, err)
	defer conn.Close()
	must(t, conn.Exec(c.rows))
	return path
}

// loss is a fact that was not the same after a migration as before it.
type loss struct{ file, fact string }

func proveHarm(t *testing.T, c *chain, file, fact string) {
	t.Helper()
	lost := lossesOnSQLite(t, c, true)
	inAnotherFile := func(l loss) bool { return l.file != file }
	if !slices.Contains(lost, loss{file, fact}) || slices.ContainsFunc(lost, inAnotherFile) {
		t.Fatalf("the test is wrong: only %s should do harm, to %s, but the chain loses %v", file, fact, lost)
	}
}

// lossesOnSQLite runs the chain on its rows, with none of the code that is under test.
func lossesOnSQLite(t *testing.T, c *chain, foreignKeys bool) (lost []loss) {
	t.Helper()
	conn, err := sqlite.Open(sqlite.Memory, nil)
	must(t, err)
	defer conn.Close()

	first := c.migrations[0]
	must(t, conn.Exec(first.sql+c.rows))
	before := readFacts(t, conn, first)
	for _, m := range c.migrations[1:] {
		must(t, conn.SetForeignKeys(foreignKeys))
		if m.ownTransaction {
			must(t, conn.Exec(m.sql))
		} else {
			must(t, conn.Exec("BEGIN;\n"+m.sql+"COMMIT;"))
		}
		after := readFacts(t, conn, m)
		for fact, rows := range before {
			if !reflect.DeepEqual(rows, after[fact]) {
				lost = append(lost, loss{m.file, fact})
			}
		}
		before = after
	}
	return lost
}

func readFacts(t *testing.T, conn *sqlite.Conn, m migration) map[string][]sqlite.Row {
	t.Helper()
	facts := map[string][]sqlite.Row{}
	for fact, query := range m.facts {
		rows, err := conn.Query(query)
		must(t, err)
		facts[fact] = rows
	}
	return facts
}
