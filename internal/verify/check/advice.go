package check

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// The advice that several checks share.
const (
	useRebuild        = "rebuild the table"
	useBatch          = "make the change inside `with op.batch_alter_table(...)`, which rebuilds the table"
	OrFix             = "; if it has not shipped, `sqlsnap verify --since VERSION --fix` can mend it"
	dropChildrenFirst = "drop each table before the tables that it refers to, or turn foreign keys off outside any transaction"
	onlyFrom          = "if real rows can be like that, handle them; only --from tries real rows"
)

// mendable adds to a hint the way to have the fault mended, which there is only for SQL.
func mendable(file, hint string) string {
	if layout.IsPython(file) {
		return hint
	}
	return hint + OrFix
}

// keepChildren says how steps can drop a parent while other rows refer to it.
func (in *Input) keepChildren(steps []step.Step) string {
	if !slices.ContainsFunc(steps, func(s step.Step) bool { return s.Copies }) {
		return "first " + useRebuild + " that refers to it without that key, unless that one is meant to go too"
	}
	tool := in.Plan.Layout
	hint := "turn PRAGMA foreign_keys off around the rebuild, outside any transaction"
	if tool.NoTx != "" {
		hint += " (" + tool.NoTx + ")"
	}
	return mendable(steps[0].File, cmp.Or(tool.Rebuild, hint))
}

// withRebuilds points to diff wherever a check's hints ask for a rebuild, if the tool takes a migration from there.
func withRebuilds(run func(*Input) []Finding) func(*Input) []Finding {
	return func(in *Input) []Finding {
		findings := run(in)
		isTooOld := in.SQLite != "" && isNewer("3.35.0", in.SQLite) // for what diff writes
		for i, f := range findings {
			if strings.Contains(f.Hint, useRebuild) && in.Plan.Layout.TakesNew() && in.Plan.Options.Exec == "" && !isTooOld {
				findings[i].Hint += "; `sqlsnap diff " + fault.InShell(in.Plan.Dir()) + " WANTED.sql --new NAME` writes that from the schema that you want, in place of your statement"
			}
		}
		return findings
	}
}

func rowsHint(e *fault.Error) string {
	has := func(part string) bool { return strings.Contains(e.Message, part) }
	switch {
	case errors.Is(e, layout.ErrRaised):
		return onlyFrom
	case (has("no such column") || has("no column named")) && layout.IsPython(e.File):
		return "name the columns as they are at this migration; the application's models may have newer ones"
	case has("Cannot add a NOT NULL column") && layout.IsPython(e.File):
		return "give the column a server_default, or add it as nullable, fill it and then tighten it"
	case has("Cannot add a NOT NULL column"):
		return "give the column a constant DEFAULT, or add it without NOT NULL, fill it and then tighten it"
	case has("non-constant default"):
		return "add the column without the default and fill it with UPDATE, or " + useRebuild + " with the default in place"
	case has("Cannot add a REFERENCES column"):
		return "add the column with DEFAULT NULL, and fill it with UPDATE"
	case has("STORED column"):
		return "make the column VIRTUAL, or " + useRebuild
	case has("NOT NULL"):
		return "fill the column first, or copy it as coalesce(column, a fallback)"
	case has("JSON"):
		return "convert only what is JSON, with CASE WHEN json_valid(column) THEN … ELSE the value to keep END"
	case has("UNIQUE"):
		return "first merge the duplicates, or give each row a value of its own"
	case has("CHECK"):
		return "first update the rows that the new constraint rejects"
	case has("FOREIGN KEY"):
		return "first insert the parents that the rows need, or point the child rows at parents that stay"
	case has("datatype mismatch"), has("cannot store"):
		return "convert the old values while copying them"
	}
	return cmp.Or(e.Hint, "make the statement hold for every row that the schema before it allows")
}

// batchHint is for an ALTER that Alembic sends and SQLite lacks. It is empty for other failures.
func batchHint(e *fault.Error) string {
	altersColumn := strings.Contains(e.Message, "syntax error") && strings.Contains(e.Detail, "ALTER COLUMN")
	if layout.IsPython(e.File) && (altersColumn || strings.Contains(e.Message, "SQLite dialect")) {
		return useBatch
	}
	return ""
}

// declareHint says how to declare what SQLite's message misses, or is empty.
func declareHint(message string) string {
	missing, ok := migrator.MissingIn(message)
	if !ok {
		return ""
	}
	hint := missing.Hint("say so with --" + missing.Kind + " " + missing.Name + " or --load-extension")
	if instead := foreignFunctions[sqltext.Fold(missing.Name)]; instead != "" {
		return instead + "; " + hint
	}
	return hint
}
