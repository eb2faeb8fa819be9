package reuse

import (
	"errors"
	"fmt"
	"strings"
)

var errStatistics = errors.New("the planner's statistics changed")

// effects are what SQL may do that neither the file nor the connection shows afterwards.
type effects struct {
	obstacle     error
	ddl          bool
	pragmas      []pragma
	totalChanges []span // its calls
}

type span struct{ start, end int }

// rowCommands are the FTS commands that change only rows, and no setting.
var rowCommands = setOf("delete delete-all rebuild optimize integrity-check merge flush")

// effectsOf reads SQL without running it. In doubt it finds an obstacle.
func effectsOf(sql string, ftsSettings map[string]bool) effects {
	var e effects
	atStart := true
	for tokens := (scanner{text: sql}); tokens.next(); {
		if atStart {
			e.readVerb(tokens)
		}
		e.readName(tokens, ftsSettings)
		atStart = tokens.is(";") || atStart && isExplain(tokens)
	}
	return e
}

// isExplain matters since a pragma acts even when it is only explained.
func isExplain(t scanner) bool { return t.is("explain") || t.is("query") || t.is("plan") }

func (e *effects) readVerb(t scanner) {
	switch {
	case t.is("pragma"):
		e.pragmas = append(e.pragmas, readPragma(t))
	case t.is("analyze"):
		e.obstacle = errStatistics
	case t.is("create"), t.is("alter"), t.is("drop"), t.is("vacuum"):
		e.ddl = true
	}
}

func (e *effects) readName(t scanner, ftsSettings map[string]bool) {
	if t.is("into") && setsFTSOption(t) {
		e.obstacle = errors.New("a full-text option was set")
	}
	// Every name below has an underscore, and this spares the rest a copy.
	if t.isString() || !strings.Contains(t.token(), "_") {
		return
	}
	switch name := t.name(); name {
	case "total_changes":
		start := t.start
		if t.accept("(") && t.accept(")") {
			e.totalChanges = append(e.totalChanges, span{start: start, end: t.end})
		}
	case "load_extension", "fts3_tokenizer", "sqlite_dbpage", "sqlite_stat1", "sqlite_stat4":
		e.obstacle = fmt.Errorf("%s was used", name)
	case "pragma_optimize", "pragma_database_list", "pragma_integrity_check", "pragma_quick_check":
		e.pragmas = append(e.pragmas, pragma{name: strings.TrimPrefix(name, "pragma_")})
	default:
		if ftsSettings[name] {
			e.obstacle = fmt.Errorf("%s was used", name)
		}
	}
}

// setsFTSOption knows INSERT INTO t(t, …) VALUES ('command', …), with t on INTO.
func setsFTSOption(t scanner) bool {
	t.next()
	if t.accept(".") {
		t.next()
	}
	table := unquote(t.token())
	if t.accept("as") {
		t.next()
	}
	if !t.accept("(") {
		return false
	}
	place := placeAmongColumns(&t, table)
	if place < 0 {
		return false
	}
	if place > 0 || !t.accept("values") || !t.accept("(") || !t.next() {
		return true
	}
	command, _, _ := strings.Cut(t.name(), "=")
	return !t.isString() || !rowCommands[command]
}

// placeAmongColumns reads a list to its end, and returns the index of name in it or -1.
func placeAmongColumns(t *scanner, name string) int {
	place := -1
	for i := 0; t.next(); i++ {
		if strings.EqualFold(unquote(t.token()), name) {
			place = i
		}
		if !t.accept(",") {
			break
		}
	}
	t.accept(")")
	return place
}

// inspect comes before the driver sees any SQL. It returns the text to run, and
// what mends the column names if that is another.
func (c *conn) inspect(sql string) (string, *strings.Replacer) {
	if !c.session.admitted {
		return sql, nil
	}
	known := c.slot.pool.schema.Load()
	e := effectsOf(sql, known.settings)
	if e.obstacle != nil {
		c.slot.refuse(e.obstacle)
	}
	for _, p := range e.pragmas {
		if err := c.beforePragma(p, known); err != nil {
			c.slot.refuse(err)
		}
	}
	if len(e.totalChanges) == 0 || c.session.earlierChanges == 0 {
		return sql, nil
	}
	if e.ddl {
		return sql, nil // the offset must not be stored in a view or trigger
	}
	return subtract(sql, e.totalChanges, c.session.earlierChanges)
}

// subtract takes earlier tests' changes out of total_changes(), which SQLite cannot reset.
// Giving the connection up would not do: the test has it before it asks.
func subtract(sql string, calls []span, earlier int64) (string, *strings.Replacer) {
	var text strings.Builder
	var names []string
	done := 0
	for _, call := range calls {
		original := sql[call.start:call.end]
		corrected := fmt.Sprintf("(%s - %d)", original, earlier)
		text.WriteString(sql[done:call.start])
		text.WriteString(corrected)
		names = append(names, corrected, original)
		done = call.end
	}
	text.WriteString(sql[done:])
	return text.String(), strings.NewReplacer(names...)
}
