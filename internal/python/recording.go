package python

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// recording is the hook's account of one run of a migration.
type recording struct {
	Statements []struct {
		SQL  string
		Line int
		Rows []map[string]string // of parameters, as SQL, by name or number
	}
	Raised *struct {
		Type, Message string
		Line          int
	}
	Choices    map[string][]any
	Registered map[string]string
}

// script keeps the statements that change something, and one query of the rows for each line.
func (r *recording) script(source *layout.Script) *layout.Script {
	script := &layout.Script{File: source.File, Text: source.Text}
	// Alembic raises the same for what needs batch mode, and that is a fault of the down.
	if r.Raised != nil && r.Raised.Type == "NotImplementedError" && source.IsDown && !strings.Contains(r.Raised.Message, "SQLite dialect") {
		return script // there is no way down
	}
	queried := map[int]bool{}
	for _, st := range r.Statements {
		isQuery := sqltext.Head(st.SQL, 1).At(0).Is("SELECT")
		if asksAboutSchema(st.SQL) || isQuery && queried[st.Line] {
			continue
		}
		queried[st.Line] = queried[st.Line] || isQuery
		if len(st.Rows) == 0 {
			script.Append(st.SQL, st.Line)
		}
		for _, parameters := range st.Rows {
			script.Append(bind(st.SQL, parameters), st.Line)
		}
	}
	if raised := r.Raised; raised != nil {
		script.Raised = &fault.Error{File: source.File, Line: raised.Line, Message: raised.Type + ": " + raised.Message, Cause: layout.ErrRaised}
	}
	return script
}

// asksAboutSchema is true of the queries that the tools send to learn a table's definition.
func asksAboutSchema(sql string) bool {
	head := sqltext.Head(sql, 5)
	switch {
	case head.At(0).Is("SELECT"):
		code := sqltext.Tokenize(sql)
		isCatalog := func(t sqltext.Token) bool { return t.Is("SQLITE_MASTER", "SQLITE_SCHEMA", "SQLITE_TEMP_MASTER") }
		return code.Find("FROM") < 0 || slices.ContainsFunc(code, isCatalog)
	case head.At(0).Is("PRAGMA"):
		if head.At(2).Is(".") {
			head = head[2:]
		}
		return !head.At(2).Is("=", "(") || sqlite.EffectOf(sqltext.Fold(head.At(1).Text)) == sqlite.PragmaAsks
	}
	return false
}

// bind writes the parameters into a statement.
func bind(sql string, parameters map[string]string) string {
	var bound strings.Builder
	code := sqltext.Tokenize(sql)
	written, number := 0, 0
	for i, t := range code {
		next := code.At(i + 1)
		name, end := "", t.End()
		switch adjoins := next.Offset == t.End(); {
		case t.Is("?") && adjoins && next.Kind == sqltext.Number:
			name, end = next.Text, next.End()
		case t.Is("?"):
			number++
			name = strconv.Itoa(number)
		case t.Is(":", "@") && adjoins:
			name, end = next.Text, next.End()
		}
		value, ok := parameters[name]
		if !ok || t.Offset < written {
			continue
		}
		bound.WriteString(sql[written:t.Offset])
		bound.WriteString(" " + value + " ") // or a minus before a negative number would start a comment
		written = end
	}
	return bound.String() + sql[written:]
}
