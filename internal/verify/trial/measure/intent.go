package measure

import (
	"cmp"
	"maps"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// intent is what a migration's text says that it means to do with values.
type intent struct {
	steps   []step.Step
	copies  []copying
	updated map[string][]string // columns that something sets, by table
}

// copying is an INSERT or a CREATE TABLE AS.
type copying struct {
	target   string
	mentions map[string]bool // nil for plain values
	listed   []string        // the columns that get a value; nil for all
	computed []string        // those that get an expression's
	filter   string
	grouped  []string
}

func newIntent(s schema.Schema, steps []step.Step) *intent {
	in := &intent{steps: steps, updated: map[string][]string{}}
	for _, st := range steps {
		code := func() sqltext.Tokens { return sqltext.Tokenize(st.SQL) }
		switch st.Verb {
		case "update":
			in.noteUpdates(code())
			for _, trigger := range s.OfType("trigger") {
				if sqltext.Fold(trigger.Table) == st.Target {
					in.noteUpdates(sqltext.Tokenize(trigger.SQL))
				}
			}
		case "create trigger":
			in.noteUpdates(code())
		case "insert":
			if st.Has("SET") {
				in.updated[st.Target] = append(in.updated[st.Target], assigned(code())...)
			}
		case "alter table": // it renames, drops or adds those that it names
			in.updated[st.Target] = slices.AppendSeq(in.updated[st.Target], maps.Keys(schema.Mentions(st.SQL)))
		}
	}
	return in
}

func (in *intent) noteUpdates(code sqltext.Tokens) {
	for i, t := range code {
		if t.Is("UPDATE") && !code.At(i+1).Is("ON", "OF") {
			table := step.Of(layout.Statement{SQL: code[i:min(len(code), i+8)].String()}).Target
			in.updated[table] = append(in.updated[table], assigned(code[i:])...)
		}
	}
}

func assigned(code sqltext.Tokens) (columns []string) {
	for _, set := range step.Assignments(code) {
		columns = append(columns, set.Column)
	}
	return columns
}

// noteCopy comes before a statement runs, since it needs the target's columns as they are then.
func (in *intent) noteCopy(conn *sqlite.Conn, s step.Step) {
	if s.Verb != "insert" && s.Verb != "create table" {
		return
	}
	if !s.Has("SELECT") {
		if s.Verb == "insert" {
			in.copies = append(in.copies, copying{target: s.Target})
		}
		return
	}
	code := sqltext.Tokenize(s.SQL)
	c := copying{target: s.Target, mentions: schema.Mentions(s.SQL), filter: step.Filter(code)}
	c.grouped = step.GroupedColumns(code)
	c.listed = listedColumns(s, code)
	c.computed = computed(code, queryStart(code), targetsOf(conn, s, code), c.listed != nil)
	in.copies = append(in.copies, c)
}

func queryStart(code sqltext.Tokens) int {
	verb := max(0, step.TopLevel(code, "INSERT", "REPLACE"))
	return verb + max(0, step.TopLevel(code[verb:], "SELECT", "WITH", "VALUES"))
}

// listedColumns is nil unless an INSERT names its columns.
func listedColumns(s step.Step, code sqltext.Tokens) (listed []string) {
	head := code[max(0, step.TopLevel(code, "INSERT", "REPLACE")):queryStart(code)]
	if s.Verb == "insert" {
		for _, item := range head.Group(head.Find("(")).List() {
			listed = append(listed, sqltext.Fold(item.At(0).Value()))
		}
	}
	return listed
}

// targetsOf returns the columns that an INSERT fills, in its order.
func targetsOf(conn *sqlite.Conn, s step.Step, code sqltext.Tokens) []string {
	if listed := listedColumns(s, code); listed != nil || s.Verb != "insert" {
		return listed
	}
	return schema.ColumnNames(conn, s.Target)
}

// computed returns the targets that get anything but a column of the one source
// table. Without targets, as for CREATE TABLE AS, each item names its own.
func computed(code sqltext.Tokens, source int, targets []string, listed bool) (names []string) {
	query := code[source:]
	from := step.TopLevel(query, "FROM")
	simple := source > 0 && !code.At(0).Is("WITH") && query.At(0).Is("SELECT") && from > 0 && !query.At(from+1).Is("(") &&
		step.TopLevel(query[from:], "JOIN", "UNION") < 0
	if !simple && targets != nil {
		return targets
	}
	if !simple {
		return slices.Collect(maps.Keys(schema.Mentions(query.String())))
	}
	items := slices.DeleteFunc(slices.Clone(query[1:from]), func(t sqltext.Token) bool { return t.Is("DISTINCT", "ALL") }).List()
	star := slices.IndexFunc(items, func(item sqltext.Tokens) bool { return item.At(len(item) - 1).Is("*") })
	for i, item := range items {
		place := i
		if star >= 0 && i > star {
			place = len(targets) - (len(items) - i)
		}
		target := sqltext.Fold(item.At(len(item) - 1).Value())
		if targets != nil && place >= 0 && place < len(targets) {
			target = targets[place]
		}
		column, isBare := step.BareColumn(item)
		// A column that takes over from one that goes is a choice; two that trade places are not.
		replaces := column != target && (listed || targets == nil) && !slices.Contains(targets, column)
		if i != star && (!isBare || replaces) {
			names = append(names, target)
		}
	}
	return names
}

// route is how one table's rows get into its replacement.
type route struct {
	copies  bool // a statement of this migration selects them
	adds    bool // another gives it more
	filter  string
	grouped []string
	meant   map[string]bool // columns that an expression or an UPDATE changes
	listed  [][]string      // by each copy
}

func (in *intent) of(table string) route {
	way := route{meant: map[string]bool{}}
	intermediateTables := step.Aliases(in.steps, table)
	for _, c := range in.onTheWay(&intermediateTables) {
		reads := slices.ContainsFunc(intermediateTables, func(name string) bool { return name != c.target && c.mentions[name] })
		way.adds = way.adds || !reads
		way.copies = way.copies || reads
		if !reads {
			continue
		}
		way.filter = cmp.Or(way.filter, c.filter)
		way.grouped = append(way.grouped, c.grouped...)
		way.listed = append(way.listed, c.listed)
		for _, name := range c.computed {
			way.meant[name] = true
		}
	}
	for _, name := range intermediateTables {
		for _, name := range in.updated[name] {
			way.meant[name] = true
		}
	}
	return way
}

// onTheWay returns the copies into the intermediateTables, and adds the tables in between to those.
func (in *intent) onTheWay(intermediateTables *[]string) (copies []copying) {
	for _, c := range slices.Backward(in.copies) {
		if !slices.Contains(*intermediateTables, c.target) {
			continue
		}
		copies = append(copies, c)
		for _, earlier := range in.copies {
			if c.mentions[earlier.target] && earlier.mentions[(*intermediateTables)[0]] && !slices.Contains(*intermediateTables, earlier.target) {
				*intermediateTables = append(*intermediateTables, earlier.target)
			}
		}
	}
	return copies
}

// omits reports whether a copy on the way leaves the column out.
func (r route) omits(column string) bool {
	return slices.ContainsFunc(r.listed, func(listed []string) bool { return listed != nil && !slices.Contains(listed, column) })
}
