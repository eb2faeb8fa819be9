package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/verify"
)

func (p *reportPrinter) annotate(entries []verify.Entry) {
	for _, e := range entries {
		p.ui.printf("%s\n", annotation(e))
	}
	const shownByGitHub = 10
	if len(entries) > shownByGitHub {
		p.ui.printf("GitHub shows %d annotations of each severity; this log has all %d\n", shownByGitHub, len(entries))
	}
}

// annotation is the workflow command that GitHub Actions shows beside a line.
func annotation(e verify.Entry) string {
	data := strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A")
	property := strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A", ":", "%3A", ",", "%2C")
	// The step's log shows only the text, so that has the place too.
	lead := fault.Error{Message: e.Message, Detail: e.Detail, Line: e.Line}
	place := ""
	if e.File != "" {
		lead.File = inWorkspace(e.File)
		place = fmt.Sprintf("file=%s,line=%d,", inert(property.Replace(lead.File)), max(e.Line, 1))
	}
	lines := []string{lead.Error()}
	for _, f := range e.Others {
		other := fault.Error{Message: also(f), Detail: f.Detail}
		lines = append(lines, other.Error())
	}
	hints := ""
	for _, hint := range e.Hints() {
		hints += "\nhint: " + hint
	}
	const longest = 4096 // GitHub cuts off the rest, where the hints stand
	hints = cutTo(inert(hints), longest/2)
	text := cutTo(inert(strings.Join(lines, "\n")), longest-len(hints)) + hints
	level := strings.Replace(e.Severity, verify.Note, "notice", 1)
	return fmt.Sprintf("::%s %stitle=%s::%s", level, place, e.Check, data.Replace(text))
}

func cutTo(text string, bytes int) string {
	const mark = "…"
	if len(text) <= bytes {
		return text
	}
	return strings.ToValidUTF8(text[:bytes-len(mark)], "") + mark
}

// inWorkspace is a path as GitHub takes it: from the root of the checkout.
func inWorkspace(path string) string {
	root, rootErr := filepath.EvalSymlinks(os.Getenv("GITHUB_WORKSPACE"))
	abs, _ := filepath.Abs(path)
	folder, folderErr := filepath.EvalSymlinks(filepath.Dir(abs))
	if rootErr == nil && folderErr == nil && filepath.IsAbs(root) {
		if relative, err := filepath.Rel(root, filepath.Join(folder, filepath.Base(abs))); err == nil && filepath.IsLocal(relative) {
			path = relative
		}
	}
	return filepath.ToSlash(path)
}
