package layout

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

// digits returns the digits that text starts with.
func digits(text string) string {
	return text[:len(text)-len(strings.TrimLeft(text, "0123456789"))]
}

func startsWithDigit(text string) bool { return digits(text) != "" }

// Natural compares runs of digits as numbers of any length: 2 comes before 10.
func Natural(a, b string) int {
	for a != "" && b != "" {
		x, y := digits(a), digits(b)
		if x == "" || y == "" {
			x, y = a[:1], b[:1]
		}
		a, b = a[len(x):], b[len(y):]
		if startsWithDigit(x) && startsWithDigit(y) {
			x, y = strings.TrimLeft(x, "0"), strings.TrimLeft(y, "0")
		}
		if c := cmp.Or(cmp.Compare(len(x), len(y)), cmp.Compare(x, y)); c != 0 {
			return c
		}
	}
	return cmp.Compare(a, b)
}

// sortUnique orders migrations by version, and refuses two with the same one.
func sortUnique(ms []*Migration, compare func(a, b string) int) ([]*Migration, error) {
	slices.SortStableFunc(ms, func(a, b *Migration) int { return compare(a.Version, b.Version) })
	for i := 1; i < len(ms); i++ {
		if compare(ms[i-1].Version, ms[i].Version) == 0 {
			return nil, duplicate(ms[i-1].Up.File, ms[i].Up.File, ms[i].Version)
		}
	}
	return ms, nil
}

func duplicate(earlier, later, version string) error {
	if isDown(earlier) != isDown(later) {
		return fault.At(later, 0, "version %s is also that of %s", version, earlier).
			Fix("this tool takes no file of that name for a down; docs/layouts.md says where its downs go")
	}
	return fault.At(later, 0, "version %s is also that of %s", version, earlier).Fix("give the newer migration a version of its own")
}

// byNumber orders names by their leading number, then as text. Names without one come last.
func byNumber(a, b string) int {
	if x, y := digits(a), digits(b); x != "" && y != "" {
		return cmp.Or(Natural(x, y), cmp.Compare(a, b))
	} else if x != y {
		return cmp.Compare(y, x)
	}
	return cmp.Compare(a, b)
}

// warnUnpadded is for the tools that sort by text, and so run 10 before 2.
func (d *folder) warnUnpadded(ms []*Migration) {
	for i := 1; i < len(ms); i++ {
		a, b := digits(ms[i-1].Version), digits(ms[i].Version)
		if a != "" && b != "" && Natural(a, b) > 0 && len(b) < 8 { // longer ones are dates of differing precision
			d.warn(fault.At(ms[i].Up.File, 0, "runs after %s, since this tool sorts names as text", ms[i-1].Name).
				Fix("pad the numbers with zeros to one width"))
		}
	}
}
