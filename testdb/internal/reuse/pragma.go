package reuse

import (
	"errors"
	"fmt"
	"strings"
)

var errJournalMode = errors.New("the journal mode is not the template's; set it in the template's function, or with Derive")

// pragma is PRAGMA database.name = value, in lower case.
type pragma struct {
	database, name string
	value          string
	hasValue       bool
}

var (
	// restorable pragmas are settings of a connection that read as they are set.
	restorable = setOf(`analysis_limit automatic_index busy_timeout cache_size cell_size_check checkpoint_fullfsync
		defer_foreign_keys foreign_keys fullfsync ignore_check_constraints journal_size_limit legacy_alter_table
		mmap_size query_only read_uncommitted recursive_triggers reverse_unordered_selects secure_delete
		synchronous temp_store threads trusted_schema wal_autocheckpoint`)
	// harmless pragmas only read, or change only the file.
	harmless = setOf(`application_id foreign_key_check foreign_key_list incremental_vacuum index_info index_list
		index_xinfo table_info table_list table_xinfo user_version wal_checkpoint`)
	// restatable pragmas cannot be put back, but may be set to what they are.
	restatable = setOf("auto_vacuum encoding locking_mode page_size")

	synonyms = map[string]string{"none": "0", "full": "1", "incremental": "2", "utf8": "utf-8"}
)

// readPragma starts with t on the word PRAGMA.
func readPragma(t scanner) pragma {
	t.next()
	p := pragma{name: t.name()}
	if t.accept(".") {
		t.next()
		p = pragma{database: p.name, name: t.name()}
	}
	if t.accept("=") || t.accept("(") {
		t.accept("=") // == is the same
		t.next()
		p.value = t.name()
		p.hasValue = true
	}
	return p
}

// beforePragma prepares for undoing a pragma, or says why that cannot be done.
func (c *conn) beforePragma(p pragma, known *schema) error {
	switch {
	case p.name == "integrity_check" || p.name == "quick_check":
		known.refreshFTS5(c.session)
		return nil
	case p.name == "optimize":
		c.session.noteStatistics()
		return nil
	case p.name == "database_list": // it gives away the path that later tests share
		return cannotUndo(p)
	case !p.hasValue:
		return nil
	case p.database != "" && p.database != "main":
		return cannotUndo(p)
	case harmless[p.name]:
		return nil
	case p.name == "journal_mode":
		return c.beforeJournalMode(p)
	case restorable[p.name]:
		return c.session.noteChange(p.name)
	case restatable[p.name] && c.session.hasValue(p):
		return nil
	}
	return cannotUndo(p)
}

func cannotUndo(p pragma) error { return fmt.Errorf("PRAGMA %s cannot be undone", p.name) }

func (c *conn) beforeJournalMode(p pragma) error {
	inWAL := c.slot.pool.inWAL()
	switch {
	case inWAL && p.value != "wal":
		_ = c.session.catchUp() // leaving WAL mode trusts the cached pages, of which a new connection has none
		return errJournalMode
	case !inWAL && p.value == "wal":
		return errJournalMode
	case inWAL:
		return nil
	case c.session.hasValue(p):
		return nil
	}
	return c.session.noteChange(p.name)
}

func (s *session) hasValue(p pragma) bool {
	now, err := s.text("PRAGMA " + p.name)
	now = strings.ToLower(now)
	return err == nil && (now == p.value || now == synonyms[p.value])
}

// defaultOf must first be called before the pragma is first set.
func (s *session) defaultOf(name string) (string, error) {
	if value, ok := s.defaults[name]; ok {
		return value, nil
	}
	value, err := s.text("PRAGMA " + name)
	if err != nil {
		return "", err
	}
	if name == "secure_delete" && value == "2" {
		value = "fast" // 2 would be taken for true
	}
	s.defaults[name] = value
	return value, nil
}

func (s *session) noteChange(name string) error {
	if _, err := s.defaultOf(name); err != nil {
		return err
	}
	if !s.hasChanged(name) {
		s.changed = append(s.changed, name)
	}
	return nil
}

func (s *session) hasChanged(name string) bool {
	for _, changed := range s.changed {
		if changed == name {
			return true
		}
	}
	return false
}

func (s *session) putBackPragmas() error {
	for _, name := range s.changed {
		if err := s.exec("PRAGMA " + name + " = " + s.defaults[name]); err != nil {
			return cannotUndo(pragma{name: name})
		}
	}
	s.changed = s.changed[:0]
	return nil
}

func (s *session) noteStatistics() {
	if s.statistics == nil {
		before := s.readStatistics()
		s.statistics = &before
	}
}

func (s *session) readStatistics() string {
	rows, _ := s.query("SELECT * FROM main.sqlite_stat1") // no table means no statistics
	return fmt.Sprint(rows)
}
