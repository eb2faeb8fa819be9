package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/verify"
)

// maxPlaces is how many repeats of an entry are named before the rest are counted.
const maxPlaces = 12

// habit is the same for one mistake, wherever it is made.
type habit struct{ check, severity, gist, hint string }

func habitOf(f verify.Finding) habit {
	gist := f.Message
	switch {
	case f.IfForeignKeys: // whichever tables they reach
		gist = ""
	case f.Check == "dialect", f.Check == "quoted-string": // the word comes first, and then where it stands
		gist, _, _ = strings.Cut(strings.ToLower(gist), " ")
	case f.Check == "down": // a generator names each rebuild's own copy
		gist, _, _ = strings.Cut(gist, "no such table")
	}
	return habit{check: f.Check, severity: f.Severity, gist: gist, hint: f.Hint}
}

// group is an entry, and the later ones of its habit.
type group struct {
	verify.Entry
	repeats []verify.Entry
}

func (p *reportPrinter) groups(entries []verify.Entry) (groups []group) {
	known := map[habit]int{}
	for _, e := range entries {
		key := habitOf(e.Finding)
		if i, ok := known[key]; ok && !p.inFull(e) {
			groups[i].repeats = append(groups[i].repeats, e)
			continue
		}
		known[key] = len(groups)
		groups = append(groups, group{Entry: e})
	}
	return groups
}

// unfold splits the repeats into the findings that need a line, and those entries that need only their place.
// Lost data always gets a line, since each file loses something else.
func (g group) unfold() (spelled, placed []verify.Finding) {
	said := map[habit]bool{}
	say := func(f verify.Finding) {
		said[habitOf(f)] = true
		f.Severity = verify.Note // as an older one of a habit may be
		said[habitOf(f)] = true
	}
	for _, f := range g.All() {
		say(f)
	}
	for _, e := range g.repeats {
		if e.Check != "data-loss" {
			placed = append(placed, e.Finding)
		}
		for _, f := range e.All() {
			if f.Check == "data-loss" || !said[habitOf(f)] {
				spelled = append(spelled, f)
			}
			say(f)
		}
	}
	return spelled, placed
}

func (p *reportPrinter) formatRepeats(g group) (text string) {
	spelled, placed := g.unfold()
	if len(placed) > 0 {
		text = "  likewise at " + inertLine(p.places(placed)) + "\n"
	}
	for _, f := range spelled {
		text += "  " + inertLine(fmt.Sprintf("also, %s: %s [%s]", p.shortPlace(f), f.Message, f.Check)) + "\n"
	}
	return text
}

// hints are those of every finding that has a line.
func (g group) hints() []string {
	spelled, _ := g.unfold()
	return verify.Entry{Finding: g.Finding, Others: slices.Concat(g.Others, spelled)}.Hints()
}

func (p *reportPrinter) places(findings []verify.Finding) string {
	var places []string
	for _, f := range findings[:min(len(findings), maxPlaces)] {
		places = append(places, p.shortPlace(f))
	}
	if rest := len(findings) - maxPlaces; rest > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(places, ", "), rest)
	}
	return strings.Join(places, ", ")
}

// shortPlace leaves out the directory, which the entry's first line has.
func (p *reportPrinter) shortPlace(f verify.Finding) string {
	dir := filepath.Clean(p.plan.Options.Dir) + string(filepath.Separator)
	return placeOf(strings.TrimPrefix(f.File, dir), f.Line)
}
