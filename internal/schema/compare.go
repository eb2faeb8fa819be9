package schema

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Compare lists what differs in [Shape] between two databases, given with their
// schemas: "- " lines hold only in the first, "+ " lines only in the second.
func Compare(a, b sqlite.Querier, first, second Schema) ([]string, error) {
	was, err := first.shapeAgainst(a, second)
	if err != nil {
		return nil, err
	}
	is, err := second.shapeAgainst(b, first)
	if err != nil {
		return nil, err
	}
	wasLines := was.lines()
	isLines := is.lines()
	return append(only("- ", wasLines, isLines), only("+ ", isLines, wasLines)...), nil
}

func only(mark string, these, others []string) (lines []string) {
	for _, line := range these {
		if !slices.Contains(others, line) {
			lines = append(lines, mark+line)
		}
	}
	return lines
}

// shapeAgainst reads only the objects whose text is not the same in other, since every down is compared.
func (s Schema) shapeAgainst(q sqlite.Querier, other Schema) (shape Shape, _ error) {
	same := make(map[string]bool, len(other))
	for _, o := range other {
		same[o.SQL] = true
	}
	for _, o := range s {
		if same[o.SQL] || o.Shadow {
			continue
		}
		if twin, _ := other.Find(o.Name); !o.isOrdinaryTable() || twin.Type != "table" {
			shape = append(shape, o.fact())
			continue
		}
		t, err := s.Table(q, o.Name)
		if err != nil {
			return nil, err
		}
		shape = append(shape, t.facts(q, s)...)
	}
	return shape, nil
}

func (s Shape) lines() (lines []string) {
	for _, f := range s {
		lines = append(lines, f.line())
	}
	return lines
}

func (f fact) line() string {
	table := sqltext.Fold(f.table)
	name := sqltext.Fold(f.name)
	switch {
	case f.kind == "column":
		return "column " + table + "." + name + " " + f.definition
	case f.kind == "constraint":
		return table + ": " + f.definition
	case f.definition == "":
		return "table " + name
	}
	return f.kind + " " + name + ": " + f.definition
}
