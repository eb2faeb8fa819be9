package layout

import (
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func init() {
	register(&Layout{
		Name:        "d1",
		NoTx:        "D1 has no switch for that, and always enforces foreign keys; remove the statement",
		Rebuild:     "D1 cannot turn foreign keys off, so the rebuild must save the child rows and put them back",
		naming:      "give it a lower-case .sql ending, in the directory itself",
		ForeignKeys: true,
		History: &History{
			Table: "d1_migrations",
			Create: always("CREATE TABLE {table}(\n\t\tid         INTEGER PRIMARY KEY AUTOINCREMENT,\n\t\tname       TEXT UNIQUE,\n" +
				"\t\tapplied_at TIMESTAMP DEFAULT CURRENT_TIMESTAMP NOT NULL\n)"),
			Columns: []string{"name", "applied_at"},
			Key:     "name",
			Applied: "SELECT count(*) FROM {table} WHERE name = ?",
		},
		fits: func(d *folder) bool {
			names := d.top(".sql")
			return first(names, startsWithDigit) != "" && first(names, isDown) == ""
		},
		load: loadD1,
	})
}

// matching returns the files that wrangler's pattern takes.
func (d *folder) matching(pattern string) []string {
	if pattern == "" {
		return d.top(".sql")
	}
	return slices.DeleteFunc(slices.Clone(d.files), func(name string) bool {
		matches, _ := doublestar.Match(pattern, name) // a bad pattern matches nothing
		return !matches
	})
}

func loadD1(d *folder) (ms []*Migration, _ error) {
	for _, name := range slices.SortedFunc(slices.Values(d.matching(d.settings.Pattern)), byNumber) {
		f := d.read(name)
		d.warnRefusedByD1(f)
		ms = append(ms, &Migration{Version: digits(name), Name: name, Up: parseD1(f), ID: name, Row: Row{"name": name, "applied_at": epochText}})
	}
	return ms, nil
}

// What D1's runtime lets through. It compares a pragma's name with its case.
var (
	d1Pragmas = strings.Fields(`case_sensitive_like data_version defer_foreign_keys foreign_key_check foreign_key_list foreign_keys
		ignore_check_constraints index_info index_list index_xinfo legacy_alter_table optimize quick_check recursive_triggers
		reverse_unordered_selects table_info table_list table_xinfo`)
	d1Modules = []string{"fts5", "fts5vocab"}
	// The other pragmas that SQLite offers as tables. A prefix alone would take a user's pragma_log for one.
	pragmaTablesOffD1 = strings.Fields(`analysis_limit application_id auto_vacuum automatic_index busy_timeout cache_size cache_spill
		cell_size_check checkpoint_fullfsync collation_list compile_options count_changes database_list default_cache_size
		empty_result_callbacks encoding freelist_count full_column_names fullfsync function_list hard_heap_limit integrity_check
		journal_mode journal_size_limit locking_mode max_page_count module_list page_count page_size pragma_list query_only
		read_uncommitted schema_version secure_delete short_column_names soft_heap_limit synchronous temp_store threads
		trusted_schema user_version writable_schema`)
)

func (d *folder) warnRefusedByD1(f *file) {
	for _, st := range sqltext.Split(f.text, 1) {
		if what, hint, isSure := refusedByD1(st.SQL); what != "" {
			d.refuse(isSure, fault.At(f.path, st.Line, "D1 refuses %s", what).Fix("%s", hint))
		}
		d.warnOfLongPatterns(f, st)
	}
}

// refusedByD1 is not sure of pragmas and modules, since a later runtime may allow more.
func refusedByD1(sql string) (what, hint string, isSure bool) {
	switch a := sqltext.ActionOf(sql); {
	case a.Is("begin"):
		return "BEGIN with --remote, though wrangler's local mode drops `BEGIN TRANSACTION;`", "remove BEGIN and COMMIT; D1 runs each file in a transaction", false
	case a.Is("savepoint"):
		return "SAVEPOINT", "remove it and its RELEASE; D1 runs each file in a transaction", true
	case a.Is("attach"):
		return "ATTACH", "keep the tables in the one database", true
	case a.Creates() && (a.Temp || a.Database == "temp"):
		return "TEMP objects", "create an ordinary one, and drop it at the end of the file", true
	case a.Creates() && strings.HasPrefix(a.Spelling, "_cf_"):
		return "names that start with _cf_", "choose another name; if the statement comes from a dump, remove it", true
	case a.Is("pragma") && slices.Contains(d1Pragmas, a.Spelling):
	case a.Is("pragma") && slices.Contains(d1Pragmas, a.Target):
		return "a pragma's name in capitals", "write " + a.Target, false
	case a.Is("pragma"):
		return "PRAGMA " + a.Spelling, "remove the statement", false
	case a.Is("create table"):
		rest := sqltext.Head(a.Rest, 2)
		if module := rest.At(1).Value(); rest.At(0).Is("USING") && !slices.Contains(d1Modules, sqltext.Fold(module)) {
			return "virtual tables of " + module, "use fts5, or an ordinary table", false
		}
	}
	for t := range sqltext.Code(sql) {
		if !t.IsName() {
			continue
		}
		if pragma, ok := strings.CutPrefix(sqltext.Fold(t.Value()), "pragma_"); ok && slices.Contains(pragmaTablesOffD1, pragma) {
			return "to read " + t.Value(), "do without it; of the pragmas, D1 lets a query read little more than those about tables, indexes and foreign keys", false
		}
	}
	return "", "", false
}

// warnOfLongPatterns reads the text, since SQLite checks a pattern only when a row meets it.
func (d *folder) warnOfLongPatterns(f *file, st sqltext.Statement) {
	const longest = 50
	var previous sqltext.Token
	for t := range sqltext.Code(st.SQL) {
		if previous.Is("LIKE", "GLOB") && t.Kind == sqltext.String && len(t.Value()) > longest {
			line := st.Line + strings.Count(st.SQL[:t.Offset], "\n")
			d.warn(fault.At(f.path, line, "D1 allows at most %d bytes in a LIKE or GLOB pattern, and fails as soon as a row meets this one of %d", longest, len(t.Value())).
				Fix("split the pattern, or use substr() or instr()"))
			return
		}
		previous = t
	}
}

// parseD1 drops the first BEGIN TRANSACTION and its COMMIT, as wrangler does.
func parseD1(f *file) *Script {
	b := Block{Tx: true}
	drop := []string{"BEGIN TRANSACTION;", "COMMIT;"}
	if !strings.Contains(f.text, drop[0]) {
		return f.whole(true)
	}
	for _, st := range sqltext.Split(f.text, 1) {
		if len(drop) > 0 && st.SQL == drop[0] {
			drop = drop[1:]
		} else {
			b.chunks = append(b.chunks, chunk{sql: st.SQL, line: st.Line})
		}
	}
	return f.script(b)
}
