package diff

import (
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// genes answer each question about a schema. Those of a later schema answer some questions anew.
type genes struct {
	seed     uint64
	mutation float64
}

func (g genes) pick(question string, answers ...string) string {
	hash := fnv.New64a()
	hash.Write([]byte(question))
	random := rand.New(rand.NewPCG(g.seed, hash.Sum64()))
	answer := answers[random.IntN(len(answers))]
	if random.Float64() < g.mutation {
		return answers[random.IntN(len(answers))]
	}
	return answer
}

// oneIn returns one of the answers once in n times, and otherwise "".
func (g genes) oneIn(n int, question string, answers ...string) string {
	return g.pick(question, slices.Concat(answers, make([]string, (n-1)*len(answers)))...)
}

func (g genes) has(n int, question string) bool { return g.oneIn(n, question, "yes") != "" }

// names gives each place a name, or "" if it is vacant. The second and the third may swap theirs.
func (g genes) names(question string, usual ...string) []string {
	names := slices.Clone(usual)
	if g.has(4, question+" swap") {
		names[1], names[2] = names[2], names[1]
	}
	for i := range names {
		if names[i] != "rowid" { // which SQLite does not rename
			names[i] += g.oneIn(6, fmt.Sprint(question, i, " suffix"), "_2")
		}
		if i != 1 && g.has(6, fmt.Sprint(question, i, " vacant")) {
			names[i] = ""
		}
	}
	return names
}

// madeTable has the same column at the same place in every schema. The first is the one that keys refer to.
type madeTable struct {
	name    string
	columns []string
}

func (t madeTable) column(i int) string { return sqltext.Ident(t.columns[i]) }

// madeSchema has the same table at the same place for all genes of one seed.
type madeSchema struct {
	genes
	tables   []madeTable
	storage  []string // tables, indexes and views
	triggers []string
	searches []madeSearch
}

// madeSearch is a search table on the second column of a table.
type madeSearch struct {
	name, fill string
	isExternal bool
}

func makeSchema(g genes) *madeSchema {
	s := &madeSchema{genes: g, storage: []string{"CREATE TABLE log (what)"}}
	for i, name := range g.names("tables", "users", "order", `it's "odd"`, "Größe") {
		s.tables = append(s.tables, madeTable{name: name, columns: g.names(fmt.Sprint("columns", i), "id", "group", "two words", "rowid", "Key")})
	}
	for i, t := range s.tables {
		if t.name != "" {
			s.addTable(fmt.Sprint("t", i), t)
		}
	}
	return s
}

func (s *madeSchema) sql() string { return strings.Join(slices.Concat(s.storage, s.triggers), ";\n") }

func (s *madeSchema) addTable(id string, t madeTable) {
	var items, options []string
	key := s.pick(id+" key", "INTEGER PRIMARY KEY", "INTEGER PRIMARY KEY AUTOINCREMENT", "INT PRIMARY KEY", "TEXT PRIMARY KEY", "INT UNIQUE", "INT")
	if t.columns[0] != "" {
		items = append(items, t.column(0)+" "+key)
	}
	for i := 1; i < len(t.columns); i++ {
		if t.columns[i] != "" {
			items = append(items, s.column(fmt.Sprint(id, "c", i), t, i))
		}
	}
	if t.columns[2] != "" && s.has(5, id+" pair") {
		items = append(items, fmt.Sprintf(s.pick(id+" pair kind", "UNIQUE (%s, %s)", "CONSTRAINT pair CHECK (%s + %s > 0)"), t.column(1), t.column(2)))
	}
	if s.has(5, id+" strict") && *shell == "" { // SQLite 3.35 has no STRICT
		options = append(options, "STRICT")
	}
	hasRowid := t.columns[0] == "" || key != "INTEGER PRIMARY KEY" && key != "TEXT PRIMARY KEY" || !s.has(3, id+" without rowid")
	if !hasRowid {
		options = append(options, "WITHOUT ROWID")
	}
	name := sqltext.Ident(t.name)
	s.store("CREATE TABLE %s (\n  %s\n) %s", name, strings.Join(items, ",\n  "), strings.Join(options, ", "))
	if t.columns[0] != "" && key == "INT" {
		s.store("CREATE UNIQUE INDEX %s_key ON %s (%s)", id, name, t.column(0))
	}
	s.addIndexes(id, t)
	s.addViews(id, t)
	if event := s.oneIn(2, id+" trigger", "AFTER INSERT", "BEFORE DELETE", "AFTER DELETE", "AFTER UPDATE"); event != "" {
		s.trigger("%s_log %s ON %s BEGIN INSERT INTO log VALUES ('%[1]s'); END", id, event, name)
	}
	if hasRowid && s.has(3, id+" search") {
		s.addSearch(id, t)
	}
}

func (s *madeSchema) store(format string, args ...any) {
	s.storage = append(s.storage, fmt.Sprintf(format, args...))
}

func (s *madeSchema) trigger(format string, args ...any) {
	s.triggers = append(s.triggers, "CREATE TRIGGER "+fmt.Sprintf(format, args...))
}

func (s *madeSchema) column(id string, t madeTable, i int) string {
	words := []string{t.column(i), s.pick(id+" type", "INT", "INT", "TEXT", "TEXT", "REAL", "ANY")}
	if i > 1 && s.has(6, id+" generated") {
		words = append(words, "AS ("+t.column(1)+" + 0)", s.oneIn(2, id+" stored", "STORED"))
	} else {
		words = append(words, s.oneIn(3, id+" default", "DEFAULT 5", "DEFAULT -1", "DEFAULT '9'", "DEFAULT (1 + 1)", "DEFAULT (length(CURRENT_DATE))",
			`DEFAULT '{"a": "it''s;"}'`, "DEFAULT x'32'", "DEFAULT 2.0", "DEFAULT TRUE"))
		words = append(words, s.reference(id))
	}
	words = append(words,
		s.oneIn(4, id+" null", "NOT NULL", "NOT NULL", "NOT NULL ON CONFLICT IGNORE"),
		s.oneIn(7, id+" unique", "UNIQUE", "UNIQUE ON CONFLICT REPLACE", "UNIQUE ON CONFLICT IGNORE"),
		s.oneIn(5, id+" collation", "COLLATE NOCASE", "COLLATE RTRIM"),
		s.oneIn(5, id+" check", "CHECK ("+t.column(i)+" <> 77)", "CHECK (length("+t.column(i)+") < 50)", "CHECK ("+t.column(1)+" <> 78)"))
	return strings.Join(slices.DeleteFunc(words, func(word string) bool { return word == "" }), " ")
}

func (s *madeSchema) reference(id string) string {
	place := s.oneIn(3, id+" parent", "0", "1", "2", "3")
	if place == "" {
		return ""
	}
	parent := s.tables[place[0]-'0']
	if parent.name == "" || parent.columns[0] == "" {
		return ""
	}
	action := s.pick(id+" action", "", " ON DELETE CASCADE", " ON DELETE SET NULL", " ON DELETE SET DEFAULT", " ON DELETE RESTRICT",
		" ON UPDATE CASCADE ON DELETE CASCADE", " DEFERRABLE INITIALLY DEFERRED")
	return fmt.Sprintf("REFERENCES %s (%s)%s", sqltext.Ident(parent.name), parent.column(0), action)
}

func (s *madeSchema) addIndexes(id string, t madeTable) {
	for i := 1; i < len(t.columns); i++ {
		index := fmt.Sprint(id, "_index", i)
		terms := s.oneIn(4, index, "(%s)", "(%s DESC)", "(lower(%s))", "(%s) WHERE %[1]s > 2", "(%s COLLATE NOCASE)")
		if terms != "" && t.columns[i] != "" {
			s.store("CREATE %sINDEX %s ON %s %s", s.oneIn(4, index+" unique", "UNIQUE "), index, sqltext.Ident(t.name), fmt.Sprintf(terms, t.column(i)))
		}
	}
}

func (s *madeSchema) addViews(id string, t madeTable) {
	if !s.has(2, id+" view") {
		return
	}
	s.store("CREATE VIEW %s_view AS SELECT %s AS one FROM %s%s", id, t.column(1), sqltext.Ident(t.name), s.oneIn(2, id+" filter", " WHERE 1"))
	if s.has(2, id+" outer view") {
		s.store("CREATE VIEW %s_outer AS SELECT * FROM %[1]s_view", id)
	}
	if s.has(2, id+" instead") {
		s.trigger("%s_instead INSTEAD OF INSERT ON %[1]s_view BEGIN INSERT INTO %s (%s) VALUES (new.one); END", id, sqltext.Ident(t.name), t.column(1))
	}
}

func (s *madeSchema) addSearch(id string, t madeTable) {
	search := madeSearch{name: id + "_search", isExternal: genes{seed: s.seed}.has(2, id+" external")}
	options := s.oneIn(3, id+" tokenizer", ", tokenize = porter")
	name := sqltext.Ident(t.name)
	column := "body"
	if search.isExternal {
		if t.columns[3] == "rowid" {
			return // which FTS5 would take for the rowid
		}
		column = t.column(1)
		options += ", content = " + sqltext.Literal(t.name)
	}
	s.store("CREATE VIRTUAL TABLE %s USING fts5(%s%s)", search.name, column, options)
	insert := fmt.Sprintf("INSERT INTO %s (rowid, %s)", search.name, column)
	s.trigger("%s_feed AFTER INSERT ON %s BEGIN %s VALUES (new._rowid_, new.%s); END", id, name, insert, t.column(1))
	search.fill = fmt.Sprintf("%s SELECT _rowid_, %s FROM main.%s", insert, t.column(1), name)
	s.searches = append(s.searches, search)
}

// renamesTo returns the flags that tell where each table and column has gone.
func (s *madeSchema) renamesTo(next *madeSchema) (renames []string) {
	for i, t := range s.tables {
		now := next.tables[i]
		if t.name == "" || now.name == "" {
			continue
		}
		if t.name != now.name {
			renames = append(renames, t.name+"="+now.name)
		}
		for c, name := range t.columns {
			if name != "" && now.columns[c] != "" && name != now.columns[c] {
				renames = append(renames, t.name+"."+name+"="+now.columns[c])
			}
		}
	}
	return renames
}
