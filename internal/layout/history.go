package layout

import "time"

// History describes a tool's record of applied migrations. In its SQL, {table}
// is the table's name, quoted where it must be, and {name} is for use inside
// double quotes.
type History struct {
	Table   string
	Create  func(first *Migration) string
	Columns []string // that a [Row] may have, in the table's order
	Applied string   // a query of one Migration's ID, true once it has run
	// AppliedInOlder is for a table that the tool made before it had all these columns.
	AppliedInOlder string
	Baseline       string // a query of versions that stand for all up to them
	Key            string // the column that tells a migration
	Checksum       string // the one that has its checksum, if any
	Done           string // a condition on the rows of applied migrations
	Unfinished     string // and one on those of migrations that broke off
	// Mend says how to mark one of those as ended.
	Mend string
	// Strict is set if the tool refuses a history with a migration that has no file.
	Strict bool
	Single bool // only the latest row is kept
}

// Row is a migration's entry in the history table, by column.
type Row map[string]any

// Recorded times are fixed, so that the same inputs give the same bytes.
var epoch = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

const epochText = "2000-01-01 00:00:00"

func always(ddl string) func(*Migration) string { return func(*Migration) string { return ddl } }

// Table is the usual name of the history table, or empty.
func (l *Layout) Table() string {
	if l.History == nil {
		return ""
	}
	return l.History.Table
}
