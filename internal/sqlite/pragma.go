package sqlite

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// PragmaEffect is what a pragma does when it is given a value.
type PragmaEffect int

// The effects, for whoever must undo them.
const (
	PragmaLasts  PragmaEffect = iota // or is unknown
	PragmaAsks                       // the value is the subject of a question
	PragmaWrites                     // it changes only the file, in a transaction
	PragmaSets                       // a setting of the connection, which reads as it is set
)

// Settings are the pragmas of the effect [PragmaSets].
var Settings = strings.Fields(`analysis_limit automatic_index busy_timeout cache_size cell_size_check
	checkpoint_fullfsync defer_foreign_keys foreign_keys fullfsync ignore_check_constraints journal_size_limit
	legacy_alter_table mmap_size query_only read_uncommitted recursive_triggers reverse_unordered_selects
	secure_delete synchronous temp_store threads trusted_schema wal_autocheckpoint`)

// Modes are lasting pragmas that applications set to what they are already.
var Modes = strings.Fields("auto_vacuum encoding journal_mode locking_mode page_size")

var questions = strings.Fields(`foreign_key_check foreign_key_list index_info index_list index_xinfo
	integrity_check quick_check table_info table_list table_xinfo`)

// EffectOf takes a pragma's name in lower case.
func EffectOf(pragma string) PragmaEffect {
	switch {
	case slices.Contains(Settings, pragma):
		return PragmaSets
	case slices.Contains(questions, pragma):
		return PragmaAsks
	case pragma == "user_version", pragma == "application_id", pragma == "incremental_vacuum":
		return PragmaWrites
	}
	return PragmaLasts
}

// Pragma returns a pragma's value, as text that would set it.
func (c *Conn) Pragma(name string) (string, error) {
	rows, err := c.Query("PRAGMA " + name)
	if err != nil || len(rows) == 0 {
		return "", err
	}
	value := sqltext.Fold(fmt.Sprint(rows[0][0]))
	if name == "secure_delete" && value == "2" {
		return "fast", nil // 2 would be taken for true
	}
	return value, nil
}

var pragmaWords = map[string]map[string]string{
	"auto_vacuum":  {"none": "0", "full": "1", "incremental": "2"},
	"encoding":     {"utf8": "utf-8"},
	"foreign_keys": {"off": "0", "no": "0", "false": "0", "on": "1", "yes": "1", "true": "1"},
	"synchronous":  {"off": "0", "normal": "1", "full": "2", "extra": "3"},
}

// Restates reports whether setting a pragma to value leaves it at what [Conn.Pragma] gave.
func Restates(pragma, value, current string) bool {
	value = sqltext.Fold(value)
	return current != "" && (value == current || pragmaWords[pragma][value] == current)
}

// Functions returns the names of all that the connection has, in lower case.
func (c *Conn) Functions() (map[string]bool, error) {
	rows, err := c.Query("SELECT DISTINCT lower(name) FROM pragma_function_list")
	functions := map[string]bool{}
	for _, row := range rows {
		functions[row.Text(0)] = true
	}
	return functions, err
}
