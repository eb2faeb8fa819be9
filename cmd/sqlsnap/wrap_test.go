package main

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/spf13/cobra"
)

func wantFits(t *testing.T, args ...string) {
	t.Helper()
	out, err := exec.Command("sqlsnap", args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", args, err, out)
	}
	for line := range strings.SplitSeq(string(out), "\n") {
		if width := utf8.RuneCountInString(strings.ReplaceAll(line, "\t", "        ")); width > 80 {
			t.Errorf("%v: %d columns: %s", args, width, line)
		}
	}
}

func TestHelpFits80Columns(t *testing.T) {
	root := newRoot(&ui{})
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for pages := []*cobra.Command{root}; len(pages) > 0; pages = slices.Concat(pages[1:], pages[0].Commands()) {
		path := strings.Fields(pages[0].CommandPath())[1:]
		wantFits(t, append(path, "--help")...)
	}
}

func TestBenchFits80Columns(t *testing.T) {
	script := filepath.Join(t.TempDir(), strings.Repeat("long", 25)+".sql")
	writeFile(t, script, "CREATE TABLE "+strings.Repeat("wide", 25)+"(id INTEGER PRIMARY KEY);")
	for _, tests := range []string{"1", "5000", "100000000"} {
		wantFits(t, "bench", script, "--time", "0", "--tests", tests)
	}
}

func TestWrapLosesNothing(t *testing.T) {
	full := strings.Repeat("µ", pageWidth)
	for text, want := range map[string]string{
		full + "\n\n  a": full + "\n\n  a",
		full + " a":      full + "\na",
		full + "a":       full + "\na",
		"a " + full:      "a\n" + full,
	} {
		if got := wrap(text); got != want {
			t.Errorf("wrap(%q) = %q", text, got)
		}
	}
}
