package verify

import (
	"cmp"
	"slices"
)

// Entry is the findings of one cause, which a reader should meet once.
type Entry struct {
	Finding           // the most urgent one
	Others  []Finding // without what repeats an earlier one
}

// Entries merges the findings and notes of each cause. The most urgent come first, and among those the newest.
func (r *Report) Entries() (entries []Entry) {
	type cause struct{ file, name string }
	findings := shared(slices.Concat(r.Findings, r.Notes))
	slices.SortStableFunc(findings, func(a, b Finding) int { return cmp.Or(urgency(a)-urgency(b), b.Order-a.Order) })
	known := map[cause]int{}
	for _, f := range findings {
		key := cause{file: f.File, name: f.Cause}
		if i, ok := known[key]; ok && f.Cause != "" {
			entries[i].add(f)
			continue
		}
		known[key] = len(entries)
		entries = append(entries, Entry{Finding: f})
	}
	return entries
}

func (e *Entry) add(f Finding) {
	for _, earlier := range e.All() {
		if f.Check == earlier.Check && f.Line == earlier.Line && f.Message == earlier.Message && (f.Hint == earlier.Hint || f.Hint == "") {
			return
		}
		if f.Detail == earlier.Detail {
			f.Detail = ""
		}
	}
	e.Others = append(e.Others, f)
}

// All returns its findings, the most urgent first.
func (e Entry) All() []Finding { return append([]Finding{e.Finding}, e.Others...) }

// Hints returns the distinct hints of its findings.
func (e Entry) Hints() (hints []string) {
	for _, f := range e.All() {
		if f.Hint != "" && !slices.Contains(hints, f.Hint) {
			hints = append(hints, f.Hint)
		}
	}
	return hints
}

// rank is lowest for the most severe.
func rank(severity string) int { return slices.Index([]string{Error, Warning, Note}, severity) }

// urgency is lowest for what is printed first.
func urgency(f Finding) int {
	const errors, lostData, warnings, downs, notes = 0, 1, 2, 3, 4
	switch {
	case f.Severity == Error:
		return errors
	case f.Severity == Note:
		return notes
	case f.Check == "data-loss":
		return lostData
	case f.Check == "down":
		return downs
	}
	return warnings
}
