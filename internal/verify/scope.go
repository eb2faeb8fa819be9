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
	order   map[string]int // of the migration that a file belongs to
}

func newScope(ctx context.Context, plan *migrator.Plan, opts Options) (s *scope, err error) {
	s = &scope{plan: plan, since: -1, shipped: map[*layout.Migration]bool{}, order: orderOf(plan.Migrations)}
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

func orderOf(migrations []*layout.Migration) map[string]int {
	order := map[string]int{}
	for i, m := range migrations {
		for _, script := range scripts(m) {
			order[script.File] = i
		}
	}
	return order
}

// shippedPrefix counts the base's migrations, if the plan begins with them unedited. Otherwise it is -1.
func (s *scope) shippedPrefix() int {
	base := s.base.Migrations
	if len(base) > len(s.plan.Migrations) {
		return -1
	}
	for i, m := range s.plan.Migrations[:len(base)] {
		if s.base.Shipped(m) != base[i] || !s.isAsAtBase(m) {
			return -1
		}
	}
	return len(base)
}

func (s *scope) isAsAtBase(m *layout.Migration) bool {
	if s.base == nil {
		return false
	}
	old := s.base.Shipped(m)
	return old != nil && !check.Edited(s.plan, old, m)
}

func scripts(m *layout.Migration) []*layout.Script {
	if m.Down == nil {
		return []*layout.Script{m.Up}
	}
	return []*layout.Script{m.Up, m.Down}
}

// place is the index of a file's migration. Any other file comes after them all.
func (s *scope) place(file string) int {
	if i, ok := s.order[file]; ok {
		return i
	}
	return len(s.plan.Migrations)
}

// silences reports whether a finding is about what has shipped, or is excused by a comment.
func (s *scope) silences(name string, f check.Finding) bool {
	i, ok := s.order[f.File]
	if !ok {
		return name == "files" && s.wasAtBase(f.File) || name == "history" && s.excusesRemoval(f.File)
	}
	m := s.plan.Migrations[i]
	// A migration that fails leaves nothing to check, and history is about shipped ones.
	return s.shipped[m] && name != "apply" && name != "history" || ignores(m, name)
}

func (s *scope) wasAtBase(file string) bool {
	name, err := filepath.Rel(s.plan.Options.Dir, file)
	if s.base == nil || err != nil {
		return false
	}
	_, err = fs.Stat(s.base.Files, filepath.ToSlash(name))
	return err == nil
}

// excusesRemoval reports whether a comment names a file of the base, which can no longer hold one itself.
func (s *scope) excusesRemoval(file string) bool {
	if s.base == nil {
		return false
	}
	i, ok := orderOf(s.base.Migrations)[file]
	if !ok {
		return false
	}
	namesIt := func(reason string) bool { return strings.Contains(reason, " "+s.base.Migrations[i].Name) }
	return slices.ContainsFunc(s.plan.Migrations, func(m *layout.Migration) bool {
		return slices.ContainsFunc(ignoreComments(m, "history"), namesIt)
	})
}

// ignores reports whether a comment in the migration silences the check.
func ignores(m *layout.Migration, check string) bool { return len(ignoreComments(m, check)) > 0 }

func ignoreComments(m *layout.Migration, check string) (comments []string) {
	const directive = "sqlsnap:ignore"
	for _, script := range scripts(m) {
		if !strings.Contains(script.Text, directive) {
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
