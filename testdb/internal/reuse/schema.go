package reuse

import (
	"errors"
	"fmt"
	"strings"
)

// schema is what matters of a template's schema for keeping connections.
type schema struct {
	obstacle error           // why none can be kept
	settings map[string]bool // the tables in which FTS keeps what a connection also caches
	fts5     []string
}

// forgetful are the virtual table modules known to keep nothing across a change of the file.
var forgetful = setOf("fts3 fts4 fts4aux fts3tokenize fts5 fts5vocab rtree rtree_i32 geopoly dbstat")

func setOf(words string) map[string]bool {
	set := map[string]bool{}
	for _, word := range strings.Fields(words) {
		set[word] = true
	}
	return set
}

// checkSchema reads the schema through the first connection that any test opens.
func (p *Pool) checkSchema(through *session) error {
	if known := p.schema.Load(); known != nil {
		return known.obstacle
	}
	version, err := through.number("PRAGMA main.schema_version")
	if err != nil || version != int64(p.image.Header().SchemaVersion()) {
		return errSchema
	}
	rows, err := through.query("SELECT name, sql FROM main.sqlite_master WHERE rootpage = 0 OR sql LIKE '%total_changes%'")
	if err != nil {
		return fmt.Errorf("the schema could not be read: %w", err)
	}
	found := &schema{settings: map[string]bool{}}
	for _, row := range rows {
		found.add(fmt.Sprint(row[0]), fmt.Sprint(row[1]))
	}
	p.schema.Store(found)
	return found.obstacle
}

func (s *schema) add(name, definition string) {
	virtual := false
	for tokens := (scanner{text: definition}); tokens.next(); {
		switch {
		case tokens.is("total_changes"):
			s.obstacle = errors.New("the schema calls total_changes()")
		case tokens.is("virtual"):
			virtual = true
		case tokens.is("using") && virtual && tokens.next():
			s.addVirtual(name, tokens.name())
		}
	}
}

func (s *schema) addVirtual(name, module string) {
	if !forgetful[module] {
		s.obstacle = fmt.Errorf("the module %s may remember rows", module)
	}
	switch module {
	case "fts5":
		s.fts5 = append(s.fts5, name)
		s.settings[strings.ToLower(name)+"_config"] = true
	case "fts3", "fts4":
		s.settings[strings.ToLower(name)+"_stat"] = true
	}
}

// refreshFTS5 opens each table, which makes FTS5 drop a stale cache. PRAGMA integrity_check would trust it.
func (s *schema) refreshFTS5(session *session) {
	for _, table := range s.fts5 {
		quoted := `"` + strings.ReplaceAll(table, `"`, `""`) + `"`
		_, _ = session.query("SELECT 1 FROM main." + quoted + " WHERE rowid = 0") // the test may have dropped it
	}
}
