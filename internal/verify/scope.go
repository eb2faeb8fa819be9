package verify

import (
	"context"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/python"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/check"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// scope is which migrations the report is about.
type scope struct {
	plan    *migrator.Plan
	since   int // the last migration that --since covers, or -1
	base    *trial.Base
	shipped map[*layout.Migration]bool
}

func newScope(ctx context.Context, plan *migrator.Plan, opts Options) (s *scope, err error) {
	s = &scope{plan: plan, since: -1, shipped: map[*layout.Migration]bool{}}
	if opts.Since != "" {
		if s.since, err = plan.Index("--since", opts.Since); err != nil && strings.Trim(opts.Since, "0") != "" {
			return nil, err
		}
	}
	if opts.Base != "" {
		if s.base, err = trial.ReadBase(ctx, plan, opts.Base); err != nil {
			return nil, err
		}
	}
	for i, m := range plan.Migrations {
		s.shipped[m] = i <= s.since || s.isAsAtBase(m) || plan.Steps != nil && python.IsInstalled(m.Up.File)
	}
	return s, nil
}

// shippedPrefix counts the base's migrations, if the plan begins with them unedited. Otherwise it is -1.
func (s *scope) shippedPrefix() int {
	base := s.base.Migrations
	start := s.plan.Migrations[:min(len(base), len(s.plan.Migrations))]
	if !slices.EqualFunc(start, base, func(m, old *layout.Migration) bool { return s.base.Shipped(m) == old && s.isAsAtBase(m) }) {
		return -1
	}
	return len(base)
}

// isNew is false of a shipped migration, even if the branch has edited it.
func (s *scope) isNew(m *layout.Migration) bool {
	return !s.shipped[m] && (s.base == nil || s.base.Shipped(m) == nil)
}

func (s *scope) isAsAtBase(m *layout.Migration) bool {
	return s.base != nil && check.IsAsAtBase(s.plan, s.base, m)
}

// placeOf is the index of a file's migration. Any other file comes after them all.
func placeOf(file string, migrations []*layout.Migration) int {
	for i, m := range slices.Backward(migrations) {
		if m.Up.File == file || m.Down != nil && m.Down.File == file {
			return i
		}
	}
	return len(migrations)
}

// silences reports whether a finding is about what has shipped, or is excused by a comment.
func (s *scope) silences(f Finding) bool {
	if f.Order == len(s.plan.Migrations) {
		return s.base != nil && (f.Check == "files" && s.wasAtBase(f.File) || f.Check == "history" && s.excusesRemoval(f.File))
	}
	m := s.plan.Migrations[f.Order]
	// A migration that fails leaves nothing to check, and history is about shipped ones.
	return s.shipped[m] && f.Check != "apply" && f.Check != "history" || len(ignoreComments(m, f.Check)) > 0
}

func (s *scope) wasAtBase(file string) bool {
	name, err := filepath.Rel(s.plan.Options.Dir, file)
	if err == nil {
		_, err = fs.Stat(s.base.Files, filepath.ToSlash(name))
	}
	return err == nil
}

// excusesRemoval reports whether a comment names a file of the base, which can no longer hold one itself.
func (s *scope) excusesRemoval(file string) bool {
	i := placeOf(file, s.base.Migrations)
	namesIt := func(reason string) bool { return strings.Contains(reason, " "+s.base.Migrations[i].Name) }
	return i < len(s.base.Migrations) && slices.ContainsFunc(s.plan.Migrations, func(m *layout.Migration) bool {
		return slices.ContainsFunc(ignoreComments(m, "history"), namesIt)
	})
}

// ignoreComments returns those in a migration that silence the check, each from its list of checks on.
func ignoreComments(m *layout.Migration, check string) (comments []string) {
	const directive = "sqlsnap:ignore"
	for _, script := range []*layout.Script{m.Up, m.Down} {
		if script == nil || !strings.Contains(script.Text, directive) {
			continue
		}
		for _, comment := range commentsOf(script) {
			_, rest, _ := strings.Cut(comment, directive)
			for word := range strings.FieldsFuncSeq(rest, func(r rune) bool { return strings.ContainsRune(" \t\r\n,:;*", r) }) {
				if !slices.Contains(Checks, word) {
					break // the rest is the reason
				} else if word == check {
					comments = append(comments, rest)
				}
			}
		}
	}
	return comments
}

func commentsOf(script *layout.Script) (comments []string) {
	if layout.IsPython(script.File) {
		return regexp.MustCompile(`#.*`).FindAllString(script.Text, -1)
	}
	for t := range sqltext.Scan(script.Text) {
		if t.Kind == sqltext.Comment {
			comments = append(comments, t.Text)
		}
	}
	return comments
}
