package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/verify"
)

var (
	codeBlock  = regexp.MustCompile("(?s)```\\w*\n(.*?)```")
	fileHeader = regexp.MustCompile(`(?m)^-- (\S+\.sql)\n`)
)

// The manual has a section for each check, with one example. An example is three blocks:
// a fault, the message that it gets, and its fix.
func TestExamplesInTheManual(t *testing.T) {
	page := read(t, "../../docs/checks.md")
	for _, check := range verify.Checks {
		t.Run(check, func(t *testing.T) {
			_, section, found := strings.Cut(page, "\n### "+check+"\n")
			if !found {
				t.Fatal("has no section in docs/checks.md")
			}
			section, _, _ = strings.Cut(section, "\n##")
			if check != "rerun" { // it needs a command: see rehearsal.txtar
				testExample(t, check, section)
			}
		})
	}
}

func TestFurtherExamples(t *testing.T) {
	for _, section := range strings.Split(read(t, "testdata/examples.md"), "\n## ")[1:] {
		check, _, _ := strings.Cut(section, "\n")
		for _, example := range strings.Split(section, "\n### ")[1:] {
			title, _, _ := strings.Cut(example, "\n")
			t.Run(check+"/"+title, func(t *testing.T) { testExample(t, check, example) })
		}
	}
}

func testExample(t *testing.T, check, example string) {
	blocks := codeBlock.FindAllStringSubmatch(example, -1)
	if len(blocks) != 3 {
		t.Fatalf("has %d blocks, not a fault, a message and a fix", len(blocks))
	}
	t.Chdir(t.TempDir())
	opts := verify.Options{SQLite: "3.40.1"}

	writeExample(t, blocks[0][1], &opts)
	want := check + ": " + strings.TrimSpace(blocks[1][1])
	if said := verifyExample(t, opts); !slices.Contains(said, want) {
		t.Errorf("want %s\nthe fault gives:\n%s", want, strings.Join(said, "\n"))
	}

	writeExample(t, blocks[2][1], &opts)
	if said := verifyExample(t, opts); len(said) > 0 {
		t.Errorf("the fix leaves:\n%s", strings.Join(said, "\n"))
	}
}

// writeExample writes a block's files, each of which starts at a comment such as "-- 2_add.sql".
func writeExample(t *testing.T, block string, opts *verify.Options) {
	bodies := fileHeader.Split(block, -1)[1:]
	for i, header := range fileHeader.FindAllStringSubmatch(block, -1) {
		switch name := header[1]; name {
		case "schema.sql":
			writeFile(t, name, bodies[i])
			opts.Schema = name
		case "app.sql": // the real rows of a database that has run the migrations above it
			writeFile(t, name, bodies[i])
			opts.From = "app.db"
			if _, err := snapshot.Build(t.Context(), loadExample(t, name), opts.From, snapshot.Options{}); err != nil {
				t.Fatal(err)
			}
		default:
			_ = os.Remove(filepath.Join("migrations", strings.Replace(name, "_", "-", 1))) // the fix for files is a rename
			writeFile(t, filepath.Join("migrations", name), bodies[i])
		}
	}
}

func loadExample(t *testing.T, seeds ...string) *migrator.Plan {
	plan, err := migrator.Load(migrator.Options{Dir: "migrations", Seeds: seeds})
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

// verifyExample returns a line for each finding and note.
func verifyExample(t *testing.T, opts verify.Options) (said []string) {
	report, err := verify.Run(t.Context(), loadExample(t), opts)
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range slices.Concat(report.Findings, report.Notes) {
		said = append(said, fmt.Sprintf("%s: %s: %s", f.Check, f.Severity, f.Message))
	}
	return said
}
