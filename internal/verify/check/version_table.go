package check

import (
	"math"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// feature is syntax, written as a construct's pattern, or some functions.
type feature struct {
	since       string
	name        string
	pattern     string
	functions   string
	also        func(code sqltext.Tokens, i int) bool
	instead     string
	wasOptional bool   // an older SQLite may have been built with it
	example     string // for the test against real SQLites; it may use a table t(a UNIQUE, b)
}

// features are in the order of their versions, which are from https://sqlite.org/changes.html.
var features = []feature{
	{since: "3.24.0", name: "an upsert", pattern: "DO UPDATE|NOTHING", instead: "use INSERT OR IGNORE and UPDATE", example: "INSERT INTO t VALUES (1, 2) ON CONFLICT (a) DO NOTHING"},
	{since: "3.25.0", name: "a window function", pattern: ") OVER (|?", instead: "use a subquery", example: "SELECT row_number() OVER () FROM t"},
	{since: "3.25.0", name: "RENAME COLUMN", pattern: "RENAME ?", also: renamesColumn, instead: useRebuild, example: "ALTER TABLE t RENAME b TO c"},
	{since: "3.26.0", name: "table_xinfo", pattern: "TABLE_XINFO|PRAGMA_TABLE_XINFO", example: "SELECT * FROM pragma_table_xinfo('t')"},
	{since: "3.27.0", name: "VACUUM INTO", pattern: "^VACUUM INTO", example: "VACUUM INTO ':memory:'"},
	{since: "3.28.0", name: "EXCLUDE in a window", pattern: "EXCLUDE NO|CURRENT|GROUP|TIES", example: "SELECT sum(a) OVER (ROWS 1 PRECEDING EXCLUDE TIES) FROM t"},
	{since: "3.28.0", name: "GROUPS in a window", pattern: "GROUPS BETWEEN|UNBOUNDED|CURRENT|#", also: inWindow, example: "SELECT sum(a) OVER (ORDER BY a GROUPS 1 PRECEDING) FROM t"},
	{since: "3.30.0", name: "FILTER on an aggregate", pattern: "FILTER ( WHERE", also: notOverWindow, instead: "put a CASE inside the aggregate", example: "SELECT count(*) FILTER (WHERE a) FROM t"},
	{since: "3.30.0", name: "NULLS FIRST or LAST", pattern: "NULLS FIRST|LAST", instead: "order by column IS NULL first", example: "SELECT a FROM t ORDER BY a NULLS LAST"},
	{since: "3.31.0", name: "a generated column", pattern: "AS (", also: definesColumn, instead: "use a view or a trigger", example: "CREATE TABLE g(a, b AS (a))"},
	{since: "3.32.0", functions: "iif", instead: "write CASE", example: "SELECT iif(1, 2, 3)"},
	{since: "3.33.0", name: "UPDATE … FROM", pattern: "SET", also: setsFrom, instead: "use a subquery for each column", example: "UPDATE t SET b = 1 FROM (SELECT 1)"},
	{since: "3.33.0", name: "the name sqlite_schema", pattern: "SQLITE_SCHEMA", instead: "write sqlite_master", example: "SELECT * FROM sqlite_schema"},
	{since: "3.34.0", functions: "substring", instead: "write substr()", example: "SELECT substring('a', 1)"},
	{since: "3.34.0", name: "the trigram tokenizer", pattern: "TOKENIZE =", also: namesTrigram, example: "CREATE VIRTUAL TABLE f USING fts5(a, tokenize = 'trigram')"},
	{since: "3.35.0", name: "DROP COLUMN", pattern: "DROP", also: dropsColumn, instead: useRebuild, example: "ALTER TABLE t DROP COLUMN b"},
	{since: "3.35.0", name: "RETURNING", pattern: "RETURNING", example: "DELETE FROM t RETURNING a"},
	{since: "3.35.0", name: "MATERIALIZED", pattern: "MATERIALIZED (", instead: "remove the word", example: "WITH c AS MATERIALIZED (SELECT 1) SELECT * FROM c"},
	{since: "3.35.0", name: "DO UPDATE without a target", pattern: "CONFLICT DO UPDATE", instead: "name the columns after ON CONFLICT", example: "INSERT INTO t VALUES (1, 2) ON CONFLICT DO UPDATE SET b = 1"},
	{since: "3.35.0", functions: "sign acos acosh asin asinh atan atan2 atanh ceil ceiling cos cosh degrees exp floor ln log log10 log2 mod pi pow power radians sin sinh sqrt tan tanh trunc", example: "SELECT sign(1), floor(1.5)"},
	{since: "3.37.0", name: "a STRICT table", pattern: ")|, STRICT", also: endsDefinition, instead: "use CHECK (typeof(column) = …)", example: "CREATE TABLE s(a INT) STRICT"},
	{since: "3.37.0", name: "table_list", pattern: "PRAGMA_TABLE_LIST", example: "SELECT * FROM pragma_table_list"},
	{since: "3.38.0", name: "JSON support", functions: jsonFunctions, wasOptional: true, instead: "check that SELECT json(1) runs there", example: "SELECT json(1) FROM json_each('[]')"},
	{since: "3.38.0", name: "the -> or ->> operator", pattern: "- >", instead: "write json_extract()", example: "SELECT '[1]' ->> 0"},
	{since: "3.38.0", functions: "unixepoch", instead: "write CAST(strftime('%s', …) AS INTEGER)", example: "SELECT unixepoch()"},
	{since: "3.38.0", functions: "format", instead: "write printf()", example: "SELECT format('a')"},
	{since: "3.39.0", name: "RIGHT or FULL JOIN", pattern: "RIGHT|FULL JOIN|OUTER", instead: "use LEFT JOIN", example: "SELECT * FROM t RIGHT JOIN t AS u"},
	{since: "3.39.0", name: "IS DISTINCT FROM", pattern: "DISTINCT FROM", instead: "write IS or IS NOT", example: "SELECT 1 IS DISTINCT FROM 2"},
	{since: "3.41.0", functions: "unhex", example: "SELECT unhex('00')"},
	{since: "3.42.0", functions: "json_error_position", example: "SELECT json_error_position('')"},
	// An older SQLite gives NULL for it, without an error.
	{since: "3.42.0", name: "the modifier 'subsec'", pattern: "'", also: isSubsec, instead: "use strftime() with %f", example: "CREATE TABLE n(x NOT NULL); INSERT INTO n VALUES (datetime('now', 'subsec'))"},
	{since: "3.43.0", functions: "octet_length timediff", example: "SELECT octet_length(1), timediff('now', 'now')"},
	{since: "3.43.0", name: "contentless_delete", pattern: "CONTENTLESS_DELETE =", example: "CREATE VIRTUAL TABLE f USING fts5(a, content = '', contentless_delete = 1)"},
	{since: "3.44.0", functions: "concat concat_ws", instead: "write ||", example: "SELECT concat(1), concat_ws(',', 1)"},
	{since: "3.44.0", functions: "string_agg", instead: "write group_concat()", example: "SELECT string_agg(1, ',')"},
	{since: "3.44.0", name: "ORDER BY in an aggregate", functions: "group_concat string_agg json_group_array json_group_object", also: ordersArguments, instead: "order a subquery", example: "SELECT group_concat(a ORDER BY a) FROM t"},
	{since: "3.45.0", functions: "jsonb jsonb_array jsonb_extract jsonb_insert jsonb_object jsonb_patch jsonb_remove jsonb_replace jsonb_set jsonb_group_array jsonb_group_object", instead: "use the json functions", example: "SELECT jsonb(1), jsonb_array()"},
	{since: "3.45.0", name: "json_valid() with flags", functions: "json_valid", also: arguments(2, 2), example: "SELECT json_valid(1, 1)"},
	{since: "3.46.0", functions: "json_pretty", example: "SELECT json_pretty(1)"},
	{since: "3.46.0", name: "an underscore in a number", pattern: "#", also: hasUnderscore, instead: "remove it", example: "SELECT 1_000"},
	{since: "3.48.0", functions: "if", instead: "write CASE", example: "SELECT if(1, 2, 3)"},
	{since: "3.48.0", name: "iif() with two arguments", functions: "iif", also: arguments(2, 2), instead: "add NULL as a third", example: "SELECT iif(1, 2)"},
	{since: "3.49.0", name: "iif() with more than three arguments", functions: "iif if", also: arguments(4, math.MaxInt), instead: "write CASE", example: "SELECT iif(1, 2, 3, 4)"},
	{since: "3.50.0", functions: "unistr unistr_quote", instead: "write char()", example: "SELECT unistr('a')"},
	{since: "3.51.0", functions: "jsonb_each jsonb_tree", instead: "use json_each or json_tree", example: "SELECT * FROM jsonb_each('[]')"},
	{since: "3.53.0", functions: "json_array_insert jsonb_array_insert", example: "SELECT json_array_insert('[]', '$[0]', 1)"},
	{since: "3.53.0", name: "changing NOT NULL", pattern: "SET|DROP NOT NULL", instead: useRebuild, example: "ALTER TABLE t ALTER COLUMN b SET NOT NULL"},
	{since: "3.53.0", name: "adding or dropping a CHECK", pattern: "ADD|DROP CONSTRAINT|CHECK", also: isNoKey, instead: useRebuild, example: "ALTER TABLE t ADD CONSTRAINT c CHECK (a)"},
}

const jsonFunctions = "json json_array json_array_length json_each json_extract json_group_array json_group_object json_insert " +
	"json_object json_patch json_quote json_remove json_replace json_set json_tree json_type json_valid"

// isNoKey leaves out what no version can add.
func isNoKey(code sqltext.Tokens, i int) bool {
	return !code.At(i+3).Is("FOREIGN", "PRIMARY", "UNIQUE")
}

func renamesColumn(code sqltext.Tokens, i int) bool {
	return code.At(0).Is("ALTER") && !code.At(i+1).Is("TO")
}

func dropsColumn(code sqltext.Tokens, _ int) bool { return code.At(0).Is("ALTER") }

func inWindow(code sqltext.Tokens, _ int) bool { return code.Find("OVER") >= 0 }

func notOverWindow(code sqltext.Tokens, i int) bool {
	return !code.At(i + len(code.Group(i+1)) + 3).Is("OVER")
}

func definesColumn(code sqltext.Tokens, i int) bool {
	return slices.ContainsFunc(definitions(code), func(column sqltext.Tokens) bool { return slices.Contains(column, code[i]) })
}

func setsFrom(code sqltext.Tokens, i int) bool {
	if code.At(i-1).Is("DELETE", "UPDATE") { // a foreign key's action, or an upsert
		return false
	}
	for at := i; at < len(code) && !code[at].Is("WHERE", ";"); at += 1 + len(code.Group(at)) {
		if code[at].Is("FROM") && !code[at-1].Is("DISTINCT") {
			return true
		}
	}
	return false
}

func namesTrigram(code sqltext.Tokens, i int) bool {
	return strings.HasPrefix(sqltext.Fold(code.At(i+2).Value()), "trigram")
}

func endsDefinition(code sqltext.Tokens, i int) bool {
	open := code.Find("(")
	return code.At(0).Is("CREATE") && len(definitions(code)) > 0 && i > open+len(code.Group(open))
}

func isSubsec(code sqltext.Tokens, i int) bool {
	word := sqltext.Fold(code[i].Value())
	return (word == "subsec" || word == "subsecond") && !code.At(i-2).Is("VALUES")
}

func ordersArguments(code sqltext.Tokens, i int) bool {
	return code.Group(i+1).Outer().Find("ORDER", "BY") >= 0
}

func arguments(least, most int) func(sqltext.Tokens, int) bool {
	return func(code sqltext.Tokens, i int) bool {
		n := len(code.Group(i + 1).List())
		return least <= n && n <= most
	}
}

func hasUnderscore(code sqltext.Tokens, i int) bool { return strings.Contains(code[i].Text, "_") }
