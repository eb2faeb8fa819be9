package migrator

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// explain gives a statement's failure its place, an excerpt and a hint.
func (e *Engine) explain(ctx context.Context, st layout.Statement, err error) error {
	f := &fault.Error{File: st.File, Line: st.Line, Message: err.Error(), Cause: err}
	cause, ok := errors.AsType[*sqlite.Error](err)
	if ctx.Err() != nil || !ok {
		f.Cause = cmp.Or(context.Cause(ctx), err)
		told := fault.From(f.Cause)
		f.Message = told.Message
		f.Hint = told.Hint
		f.Detail = excerpt(st.SQL, -1)
		return f
	}
	f.Detail = excerpt(st.SQL, cause.Offset)
	f.Hint = e.Plan.hint(st, cause)
	if cause.Errno != 0 {
		f.Message += ": " + cause.Errno.Error()
	}
	if cause.Code == sqlite3.ErrAuth {
		f.Message = "refused to open another database file"
	}
	if at := curlyQuote(st.SQL); at >= 0 && cause.Code == sqlite3.ErrError {
		f.Line = st.LineAt(at)
		f.Message += " (the statement has curly quotes or a no-break space)"
		f.Detail = excerpt(st.SQL, at)
		f.Hint = `SQLite takes them for part of a name; retype them as ', " or a plain space`
	}
	return f
}

func curlyQuote(sql string) int {
	for t := range sqltext.Code(sql) {
		unclosed := t.End() == len(sql) && t.Text[len(t.Text)-1] != t.Text[0]
		if at := strings.IndexAny(t.Text, "‘’“”„\u00a0"); at >= 0 && (t.Kind != sqltext.String && t.Kind != sqltext.Quoted || unclosed) {
			return t.Offset + at
		}
	}
	return -1
}

func (p *Plan) hint(st layout.Statement, cause *sqlite.Error) string {
	sql := st.SQL
	has := func(part string) bool { return strings.Contains(cause.Message, part) }
	switch head := sqltext.Head(sql, 6); {
	case cause.Code == sqlite3.ErrAuth:
		return "pass --allow-attach if the migration is meant to reach that file"
	case cause.Code == sqlite3.ErrFull, cause.Code == sqlite3.ErrIoErr:
		return "free some disk space, or write to another disk"
	case has("incomplete input") && sqltext.IsTrigger(head) && p.Layout.Block != "":
		return "the trigger was cut at its first semicolon; " + p.Layout.Block
	case has("incomplete input"), has("unrecognized token: \"'"):
		return "close the open parenthesis, quote or BEGIN"
	case has(standInUsed):
		return "give the real one with --load-extension or sqlsnaptest.OnConnect, or migrate with --exec"
	case has("cannot start a transaction within") && p.Layout.OwnTx != "":
		return p.Layout.OwnTx
	case has("error in view"), has("error in index"), has("error in trigger"):
		return "that object is in the way; drop it before this statement, and afterwards create it again without what is gone"
	case has("error in table") && has("after drop column"), has("cannot drop"):
		return "a constraint or a generated column needs the column; rebuild the table without it"
	case has("no transaction is active") && p.Layout.NoTx == "":
		return "no transaction is open here; remove this statement, or add its BEGIN"
	case has("within a transaction"), has("inside a transaction"), has("no transaction is active"):
		return "the migration runs inside a transaction; " + cmp.Or(p.Layout.NoTx, "COMMIT it first")
	case has("FOREIGN KEY constraint failed") && p.Layout.Enforces():
		return "insert or keep the parent rows"
	case has("FOREIGN KEY constraint failed"):
		return "insert or keep the parent rows; if your tool migrates with foreign keys off, pass --foreign-keys off"
	case p.mayNeedSetup(st, cause.Message):
		return "check the spelling, and that an earlier migration creates it; " + setupHint + p.besideHint()
	case has("no such table"), has("no such column"), has("no column named"):
		return "check the spelling, and that an earlier migration creates it"
	case p.Options.Setup != "" && !p.HasHistory() && (has("already exists") || has("duplicate column")):
		return "if --setup has made it, give one from before the first migration, since this layout keeps no history; otherwise drop it first"
	case has("already exists"), has("duplicate column"):
		return "an earlier statement made it; drop that first, or choose another name"
	case has("syntax error") && isRedefinition(sql):
		return "only libSQL has this ALTER COLUMN, and no package.json, Cargo.toml or go.mod here names it; for SQLite, rebuild the table"
	case withoutLibSQL(sql) != sql && !p.Driver().Has(layout.LibSQL), has("no such function: vector32"):
		return "only libSQL has this, and no package.json, Cargo.toml or go.mod here names it; name it there, or migrate with --exec"
	case has("syntax error") && followsComma(sql, cause.Offset):
		return "remove the comma before it"
	case has("syntax error"), has("unrecognized token"):
		return "check the SQL at the mark; if it was written for another database, `sqlsnap verify` says what SQLite has instead"
	}
	if missing, ok := MissingIn(cause.Message); ok {
		return missing.Hint("say so with --" + missing.Kind + " " + missing.Name + ", or use --load-extension, --exec or sqlsnaptest.OnConnect")
	}
	return ""
}

func isRedefinition(sql string) bool {
	_, ok := readRedefinition(sql)
	return ok
}

func followsComma(sql string, offset int) bool {
	if offset < 0 || offset > len(sql) {
		return false
	}
	before := sqltext.Tokenize(sql[:offset])
	return before.At(len(before)-1).Is(",") && sqltext.Head(sql[offset:], 1).At(0).Is(")", ";", ",", "FROM", "WHERE")
}

// Missing is a module, a function or a collation that SQLite does not have.
type Missing struct{ Kind, Name string }

// MissingIn reads it from one of SQLite's messages.
func MissingIn(message string) (Missing, bool) {
	for _, phrase := range []string{"no such module", "no such function", "unknown function", "no such collation"} {
		if _, rest, ok := strings.Cut(message, phrase); ok {
			_, name, _ := strings.Cut(rest, ": ")
			kind := phrase[strings.LastIndex(phrase, " ")+1:]
			return Missing{Kind: kind, Name: strings.TrimSuffix(name, "()")}, true
		}
	}
	return Missing{}, false
}

const mathFunctions = " acos acosh asin asinh atan atan2 atanh ceil ceiling cos cosh degrees exp floor ln log log10 log2 mod pi pow power radians sin sinh sqrt tan tanh trunc "

// Hint says how to supply it. own is the way for one that the application registers.
func (m Missing) Hint(own string) string {
	tag := ""
	if name := sqltext.Fold(m.Name); m.Kind == "module" && strings.HasPrefix(name, "fts5") {
		tag = "sqlite_fts5"
	} else if m.Kind == "function" && strings.Contains(mathFunctions, " "+name+" ") {
		tag = "sqlite_math_functions"
	}
	switch {
	case slices.Contains(sqlite.MissingTags(), tag):
		return "this program was built without " + m.Name + "; build it with -tags " + tag
	case m.Kind == "module":
		return "load the extension that has it with --load-extension PATH"
	}
	return "if the application registers it, " + own
}

// excerpt shows a few lines of sql, with a caret under offset unless that is negative.
func excerpt(sql string, offset int) string {
	const context, width = 4, 120
	at := max(0, min(offset, len(sql)))
	row := strings.Count(sql[:at], "\n")
	column := at - strings.LastIndexByte(sql[:at], '\n') - 1
	var out []string
	for n, line := range strings.Split(strings.TrimSuffix(sql, "\n"), "\n") {
		line = strings.TrimSuffix(line, "\r")
		switch {
		case n > max(row+context, 2*context):
			return strings.Join(append(out, "…"), "\n")
		case n == 0 || n >= row-context:
			from := 0
			if n == row && column > width {
				from = column - width/2
			}
			out = append(out, clip(line, from, width+width/4))
			if n == row && offset >= 0 && column <= len(line) {
				out = append(out, indentLike(clip(line[:column], from, column))+"^")
			}
		case n == 1:
			out = append(out, "…")
		}
	}
	return strings.Join(out, "\n")
}

func clip(line string, from, width int) string {
	from = min(from, len(line))
	part := strings.ToValidUTF8(line[from:min(from+width, len(line))], "")
	if from > 0 {
		part = "…" + part
	}
	if from+width < len(line) {
		part += "…"
	}
	return part
}

func indentLike(text string) string {
	return strings.Map(func(r rune) rune {
		if r == '\t' {
			return r
		}
		return ' '
	}, text)
}
