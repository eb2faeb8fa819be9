// Package layout turns a directory's files into ordered scripts, as each migration
// tool would. One file describes each tool. Nothing here touches a database.
package layout

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

// Layout describes one migration tool. Each registers itself from its own file.
type Layout struct {
	Name string
	// NoTx says how to run one migration outside a transaction, in the tool's terms.
	NoTx string
	// Unenforced names a set-up in which the tool's own command has foreign keys off, despite ForeignKeys.
	Unenforced string
	// OutOfOrder is the option without which the tool refuses to fill a gap in a history.
	OutOfOrder string

	// Backdated is what the tool does with a new migration that sorts before an
	// applied one: "refuses" or "skips". It is empty if the tool runs it.
	Backdated string
	// OwnTx says what to do about a file's own BEGIN, where NoTx is not the way.
	OwnTx string
	// Rebuild says how to keep child rows when a parent is rebuilt, where the usual way cannot work.
	Rebuild string
	// Block says how to keep a trigger in one piece.
	Block string

	ForeignKeys bool     // are on while the tool migrates
	OneTx       bool     // around all pending migrations, not around each
	History     *History // nil if it keeps none

	downMarker    string                  // the line that starts a down in the same file, if the tool has one
	ownConnection bool                    // the application cannot turn foreign keys on for it
	naming        string                  // the hint for a skipped file
	tune          func(*Layout, Settings) // adapts a copy to one project
	load          func(*folder) ([]*Migration, error)

	// The evidence for a layout, strongest first. The folder functions return the file that shows it.
	annotated func(text string) bool
	marked    func(*folder) string
	fits      func(*folder) bool // its names would do, if a project file names the tool
	named     func(*folder) string

	sections func(*file) (up, down *Script) // parses an annotated file
}

var layouts = map[string]*Layout{}

func register(l *Layout) { layouts[l.Name] = l }

// Named returns a layout, or nil.
func Named(name string) *Layout { return layouts[name] }

// Names returns the names of all layouts.
func Names() []string { return slices.Sorted(maps.Keys(layouts)) }

// Enforces reports whether the tool's own command has foreign keys on, so that --foreign-keys off would hide a real loss.
func (l *Layout) Enforces() bool { return l.Rebuild != "" || l.ForeignKeys && l.Unenforced == "" }

// TakesNew reports whether `sqlsnap diff --new` can write the tool's next migration.
func (l *Layout) TakesNew() bool { return forms[l.Name].files != nil }

func (d *folder) layout() (*Layout, error) {
	if d.countExceeds(MaxMigrations) {
		return nil, d.tooMany()
	}
	if name := d.opts.Layout; name != "" {
		if l := layouts[name]; l != nil {
			return l, nil
		}
		return nil, fault.Usage("unknown layout %q", name).Fix("choose one of %s", strings.Join(Names(), ", "))
	}
	if d.opts.InGo {
		return layouts["goose"], nil
	}
	l, err := d.claim(d.markOf)
	if err != nil {
		return nil, err
	}
	// Drizzle and Prisma often only write the files that wrangler applies.
	if (l == nil || l.Name == "drizzle" || l.Name == "prisma") && d.project.Wrangler() && len(d.matching(d.project.Settings("d1").Pattern)) > 0 {
		return layouts["d1"], nil
	}
	if l != nil {
		return l, nil
	}
	for _, name := range d.project.Tools() {
		if l := layouts[name]; l.fits != nil && l.fits(d) {
			return l, nil
		}
	}
	l, err = d.claim(func(l *Layout) string {
		if l.named == nil {
			return ""
		}
		return l.named(d)
	})
	return cmp.Or(l, layouts["plain"]), err
}

// countExceeds judges by names alone, so that a huge directory is refused unread.
func (d *folder) countExceeds(limit int) bool {
	if len(d.files) <= limit {
		return false
	}
	return len(slices.DeleteFunc(d.top(".sql"), isDown)) > limit
}

func (d *folder) markOf(l *Layout) string {
	if l.marked != nil {
		return l.marked(d)
	}
	if l.annotated == nil {
		return ""
	}
	return first(d.top(".sql"), func(name string) bool { return l.annotated(d.peek(name).text) })
}

// claim returns the one layout that has evidence, if any has.
func (d *folder) claim(evidence func(*Layout) string) (chosen *Layout, err error) {
	var shown string
	for _, name := range Names() {
		file := evidence(layouts[name])
		if file != "" && chosen != nil {
			return nil, fault.At(d.pathOf(""), 0, "mixed layouts: %s is %s, but %s is %s", shown, chosen.Name, file, name).
				Fix("keep one tool's files in the directory, or choose with --layout")
		} else if file != "" {
			chosen = layouts[name]
			shown = file
		}
	}
	return chosen, nil
}

func first(names []string, match func(string) bool) string {
	if i := slices.IndexFunc(names, match); i >= 0 {
		return names[i]
	}
	return ""
}
