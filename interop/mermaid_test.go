package interop

import (
	"cmp"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

type parsedDiagram struct {
	Tables    []string
	Columns   []string
	Relations [][3]string // parent, child and label
}

func parseDiagram(t *testing.T, source string) (parsed parsedDiagram) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "schema.mmd")
	run(t, nil, "../bin/sqlsnap", "schema", source, "--mermaid", "-o", path)
	must(t, json.Unmarshal([]byte(run(t, nil, "node", "--no-warnings", "mermaid.js", path)), &parsed))
	return parsed
}

func TestMermaidReadsTheExample(t *testing.T) {
	parsed := parseDiagram(t, "../migrations")
	if !slices.Contains(parsed.Relations, [3]string{"households", "members", "household_id"}) {
		t.Error(parsed.Relations)
	}
}

func TestMermaidTakesOddNamesAsText(t *testing.T) {
	names := []string{
		`a"b`, "a'b", "a`b", "a b", "a_b", "a%b", "%%{init: {}}%%", "#35;", "&amp;", "<b>x</b>", "**x**", "_x_", "_id", "[a](b)",
		"$$x$$", "a~b~", `a\b`, "a\nb", "", "名前", "é", "𠮷", "🎉", "1st", "{", "}", "style:#a;",
		"end", "style", "direction", "direction LR", "one", "to", "PK", "fk-1", "erDiagram", "accTitle: x",
	}
	shownAs := map[string]string{"": "(no name)", "a\nb": `a\nb`}
	var script strings.Builder
	for _, name := range names {
		fmt.Fprintf(&script, "CREATE TABLE %[1]s(%[1]s INTEGER PRIMARY KEY REFERENCES %[1]s);\n", sqltext.Ident(name))
	}
	dir := t.TempDir()
	write(t, filepath.Join(dir, "1_odd.sql"), "-- +goose Up\n"+script.String())

	parsed := parseDiagram(t, dir)
	if len(parsed.Tables) != len(names) {
		t.Errorf("%d tables became %d: %q", len(names), len(parsed.Tables), parsed.Tables)
	}
	for _, name := range names {
		shown := cmp.Or(shownAs[name], name)
		if !slices.Contains(parsed.Columns, shown) {
			t.Errorf("no column %q in %q", shown, parsed.Columns)
		}
		if !slices.Contains(parsed.Relations, [3]string{shown, shown, shown}) {
			t.Errorf("no relation for %q in %q", shown, parsed.Relations)
		}
	}
}
