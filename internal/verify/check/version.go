package check

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// oldest stands for any version before those that the table knows.
const oldest = "3.23.0"

// use is a feature where it stands.
type use struct {
	*feature
	name string // as it is written, for a function
	file string
	line int
}

// target is the SQLite that the migrations will meet.
type target struct {
	version  string
	has      string // the end of a sentence
	orElse   string // the end of a hint
	severity string
}

// targetOf has no version if neither --sqlite nor the project tells one.
func targetOf(in *Input) target {
	const ifNewer = ", or give --sqlite if yours is newer"
	switch {
	case in.SQLite != "":
		return target{version: in.SQLite, has: "the application has " + in.SQLite, orElse: ", or upgrade the application's SQLite", severity: Error}
	case in.Plan.Layout.Name == "d1": // which does not tell its version, but refuses what came with 3.53
		return target{version: "3.52.0", has: "D1 has an older one", orElse: ifNewer, severity: Error}
	case in.Plan.Driver().Has(layout.LibSQL):
		return target{version: "3.45.1", has: "libSQL has 3.45.1", orElse: ifNewer, severity: errorIf(in.Plan.Driver().IsSure)}
	}
	return target{}
}

func version(in *Input) (findings []Finding) {
	t := targetOf(in)
	if t.version == "" {
		return nil
	}
	type place struct{ file, name string }
	reported := map[place]bool{}
	for _, u := range usesOf(in) {
		p := place{file: u.file, name: u.name}
		if !isNewer(u.since, t.version) || reported[p] {
			continue
		}
		reported[p] = true
		f := found(t.severity, fault.At(u.file, u.line, "%s needs SQLite %s, but %s", u.name, u.since, t.has))
		if u.wasOptional {
			f = found(Note, fault.At(u.file, u.line, "%s is optional before SQLite %s, and %s", u.name, u.since, t.has))
		}
		f.Hint = cmp.Or(u.instead, "do without it") + t.orElse
		findings = append(findings, f)
	}
	return findings
}

// isNewer takes 3.35 for 3.35.0.
func isNewer(a, b string) bool { return layout.Natural(a, b+".0") > 0 }

// Needs returns the oldest SQLite that has all that the migrations and their schema use.
func Needs(in *Input) string {
	needed := oldest
	for _, u := range usesOf(in) {
		if isNewer(u.since, needed) && !u.wasOptional {
			needed = u.since
		}
	}
	return needed
}

func usesOf(in *Input) (uses []use) {
	steps := in.laterSteps(-1)
	for _, m := range in.Plan.Migrations[len(in.Empty.Migrations):] { // after a failure that ended the run
		steps = append(steps, step.All(m.Up)...)
	}
	if len(in.Plan.Migrations) == 0 && in.Final != nil { // a command made it
		for _, o := range in.Final.Schema {
			steps = append(steps, step.Of(layout.Statement{SQL: o.SQL}))
		}
	}
	for _, s := range steps {
		code := sqltext.Tokenize(s.SQL)
		for i, t := range code {
			f, name := featureAt(code, i)
			declared := slices.ContainsFunc(in.Plan.Options.Functions, func(own string) bool { return strings.EqualFold(own+"()", name) })
			if f == nil || declared {
				continue
			}
			u := use{feature: f, name: name, file: s.File}
			if s.File != "" {
				u.line = s.LineAt(t.Offset)
			}
			uses = append(uses, u)
		}
	}
	return uses
}

// featureAt returns the newest feature that starts with token i, or nil.
func featureAt(code sqltext.Tokens, i int) (*feature, string) {
	t := code[i]
	key := strings.ToUpper(t.Text)
	switch t.Kind {
	case sqltext.Number:
		key = "#"
	case sqltext.String:
		key = "'"
	}
	for _, f := range slices.Backward(featuresByStart()[key]) {
		stands := f.functions != "" && isCall(code, i) || f.pattern != "" && matches(f.pattern, code, i)
		if stands && (f.also == nil || f.also(code, i)) {
			return f, cmp.Or(f.name, sqltext.Fold(t.Text)+"()")
		}
	}
	return nil, ""
}

var featuresByStart = sync.OnceValue(func() map[string][]*feature {
	index := map[string][]*feature{}
	for i := range features {
		f := &features[i]
		first, _, _ := strings.Cut(strings.TrimPrefix(f.pattern, "^"), " ")
		for _, start := range strings.Fields(strings.ToUpper(f.functions) + " " + strings.ReplaceAll(first, "|", " ")) {
			index[start] = append(index[start], f)
		}
	}
	return index
})
