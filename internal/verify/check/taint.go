package check

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// taint is the names in the statements that have failed.
type taint map[string]bool

func (t taint) add(s step.Step) {
	t[s.Target] = true
	t[s.Renamed] = true
	delete(t, "")
}

func (t taint) explains(e *fault.Error, sql string) bool {
	mayFollow := trial.AboutNames(e) || strings.Contains(e.Message, "constraint failed")
	return mayFollow && (t.mentionedIn(sql) || t.mentionedIn(e.Message))
}

func (t taint) mentionedIn(text string) bool {
	for name := range schema.Mentions(text) {
		if t[name] {
			return true
		}
	}
	return false
}

// tainted returns what is not as the migrations mean it to be, because a statement failed on the empty database.
func (in *Input) tainted() taint {
	t := taint{}
	for _, m := range in.Empty.Migrations {
		for _, r := range m.Results {
			if r.Err != nil && !r.StoodIn {
				t.add(r.Step)
			}
		}
	}
	return t
}

// follows reports whether a problem of the final database may be only the result of such a failure, or of a lost shadow table.
func (in *Input) follows(p probe.Problem) bool {
	if strings.Contains(p.Cause, "no such table") && slices.ContainsFunc(lostShadows(in), func(f Finding) bool { return f.File == p.File }) {
		return true
	}
	return in.Empty.Failed() && in.tainted().mentionedIn(sqltext.Ident(p.Name)+" "+sqltext.Ident(p.Other)+" "+p.Cause+" "+in.definitionOf(p.Name))
}

func (in *Input) definitionOf(name string) string {
	for _, o := range in.Final.Schema {
		if o.Name == name && o.Type != "table" {
			return o.SQL
		}
	}
	return ""
}
