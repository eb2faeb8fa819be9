package measure

import (
	"fmt"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// externalIndexes returns the full-text tables with external content that the steps may concern.
func externalIndexes(s schema.Schema, steps []step.Step) (indexes schema.Schema) {
	for _, o := range s {
		content, _ := o.Content()
		concerns := func(st step.Step) bool {
			return st.Target == sqltext.Fold(o.Name) || slices.Contains(step.Aliases(steps, content), st.Target)
		}
		if content != "" && slices.ContainsFunc(steps, concerns) {
			indexes = append(indexes, o)
		}
	}
	return indexes
}

// noteIndexes indexes made-up rows where no trigger has, as the application would have.
func (w *Watch) noteIndexes(source RowSource) {
	w.indexes = map[string]bool{}
	for _, index := range externalIndexes(w.schema, w.steps) {
		name := sqltext.Fold(index.Name)
		hasTrigger := slices.ContainsFunc(w.schema.OfType("trigger"), func(o schema.Object) bool { return schema.Mentions(o.SQL)[name] })
		if source == MadeUpRows && !hasTrigger {
			_ = w.conn.Exec(fmt.Sprintf("INSERT INTO main.%[1]s(%[1]s) VALUES ('rebuild')", sqltext.Ident(index.Name))) // a broken one is probed at the end
		}
		w.indexes[name] = index.MatchesContent(w.conn)
	}
}

func (w *Watch) staleIndexes() (stale []StaleIndex) {
	if len(w.indexes) == 0 && !slices.ContainsFunc(w.steps, func(s step.Step) bool { return s.Verb == "create table" && s.Has("CONTENT") }) {
		return nil
	}
	now, _ := schema.Read(w.conn) // without a schema there is no index
	for _, index := range externalIndexes(now, w.steps) {
		name := sqltext.Fold(index.Name)
		matched, existed := w.indexes[name]
		isNew := slices.ContainsFunc(w.steps, func(s step.Step) bool { return s.Verb == "create table" && s.Target == name })
		if (isNew || existed && matched) && !w.fillsByChoice(name) && !index.MatchesContent(w.conn) {
			content, _ := index.Content()
			stale = append(stale, StaleIndex{Name: index.Name, Content: content, IsNew: isNew})
		}
	}
	return stale
}

// fillsByChoice reports whether the migration indexes only some rows, or other text than theirs.
func (w *Watch) fillsByChoice(index string) bool {
	return slices.ContainsFunc(w.steps, func(s step.Step) bool {
		if s.Verb != "insert" || s.Target != index || !s.Has("SELECT") {
			return false
		}
		code := sqltext.Tokenize(s.SQL)
		query := code[code.Find("SELECT"):]
		return step.Filter(query) != "" || query.Find("(") >= 0 || query.Find("|", "|") >= 0
	})
}
