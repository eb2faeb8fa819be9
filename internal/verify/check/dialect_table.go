package check

const (
	postgres = "PostgreSQL"
	mysql    = "MySQL"
	either   = "PostgreSQL or MySQL"

	useRowid   = "write INTEGER PRIMARY KEY, with AUTOINCREMENT if an id must never be reused"
	useCheck   = "use a TEXT column with CHECK (column IN ('a', 'b'))"
	useComment = "write a -- comment"
	useUUID    = "write lower(hex(randomblob(16))), or make the id in the application"
	useNow     = "write CURRENT_TIMESTAMP"
	remove     = "remove it; SQLite has nothing like it"
)

var serial = typeTrap{"is PostgreSQL syntax; SQLite does not number the column, so it stays NULL", useRowid, false}

type typeTrap struct {
	what, instead string
	follows       bool // it comes after a type
}

// typeTraps are words that SQLite takes for part of a type's name. Types such
// as UUID and JSONB are left out: many SQLite schemas use them on purpose.
var typeTraps = map[string]typeTrap{
	"SERIAL": serial, "BIGSERIAL": serial, "SMALLSERIAL": serial, "SERIAL4": serial, "SERIAL8": serial,
	"AUTO_INCREMENT": {"is MySQL syntax; SQLite does not number the column because of it", useRowid, true},
	"TIMESTAMPTZ":    {"is a PostgreSQL type; SQLite converts no time zones", "store UTC in a TEXT or DATETIME column", false},
	"BYTEA":          {"is a PostgreSQL type; in SQLite it has numeric affinity", "write BLOB", false},
	"CITEXT":         {"is a PostgreSQL type; in SQLite it compares case-sensitively", "write TEXT COLLATE NOCASE", false},
	"ENUM":           {"is MySQL syntax; SQLite enforces no list of values", useCheck, false},
	"COMMENT":        {"is MySQL syntax", useComment, true},
	"AFTER":          {"is MySQL syntax; SQLite always adds a column last", "remove it", true},
	"FIRST":          {"is MySQL syntax; SQLite always adds a column last", "remove it", true},
	"ZEROFILL":       {"is MySQL syntax; SQLite pads nothing", "format the value with printf('%05d', column)", true},
}

var castsToNumber = []string{"DATE", "DATETIME", "TIMESTAMP", "TIMESTAMPTZ", "TIME", "UUID", "JSON", "JSONB"}

var foreignFunctions = map[string]string{
	"now": useNow, "sysdate": useNow, "utc_timestamp": useNow, "clock_timestamp": useNow,
	"curdate": "write CURRENT_DATE", "unix_timestamp": "write unixepoch()", "from_unixtime": "write datetime(value, 'unixepoch')",
	"gen_random_uuid": useUUID, "uuid_generate_v4": useUUID, "uuid": useUUID, "nextval": useRowid,
	"date_trunc": "write date(value, 'start of month')", "date_format": "write strftime()", "to_char": "write strftime() or printf()",
	"date_add": "write datetime(value, '+1 day')", "date_sub": "write datetime(value, '-1 day')", "extract": "write strftime()",
	"greatest": "write max(a, b)", "least": "write min(a, b)", "char_length": "write length()",
	"array_agg": "write json_group_array()", "json_agg": "write json_group_array()",
	"json_build_object": "write json_object()", "jsonb_build_object": "write json_object()", "to_tsvector": "use an FTS5 table",
}

var constructs = []construct{
	{"^CREATE|DROP EXTENSION", "EXTENSION", postgres, "remove it; load a SQLite extension with --load-extension"},
	{"^CREATE|ALTER|DROP TYPE|DOMAIN", "a user-defined TYPE or DOMAIN", postgres, useCheck},
	{"^CREATE|ALTER|DROP SEQUENCE", "SEQUENCE", postgres, useRowid},
	{"^CREATE|ALTER|DROP SCHEMA|DATABASE", "SCHEMA or DATABASE", either, "remove it; a SQLite database is one file with one schema"},
	{"^CREATE|DROP FUNCTION|PROCEDURE", "a stored FUNCTION or PROCEDURE", either, "put the statements in the trigger's body, or register the function in the application"},
	{"^CREATE OR REPLACE", "CREATE OR REPLACE", either, "write DROP … IF EXISTS and then CREATE; SQLite has no stored functions"},
	{"^CREATE|REFRESH|DROP MATERIALIZED VIEW", "MATERIALIZED VIEW", postgres, "use a view, or a table that triggers keep current"},
	{"^CREATE|DROP POLICY|ROLE|USER", "a POLICY, ROLE or USER", either, remove},
	{"^GRANT|REVOKE", "GRANT or REVOKE", either, remove},
	{"^COMMENT ON", "COMMENT ON", postgres, useComment},
	{"^TRUNCATE", "TRUNCATE", either, "write DELETE FROM"},
	{"^SET|USE|DELIMITER|LOCK|UNLOCK", "SET, USE, DELIMITER or LOCK as a statement", either, "remove it; SQLite's settings are pragmas"},
	{"^DO", "a DO block", postgres, "write plain statements, with IF EXISTS or WHERE for the conditions"},
	{"^START TRANSACTION", "START TRANSACTION", either, "write BEGIN"},
	{"^RENAME TABLE", "RENAME TABLE", mysql, "write ALTER TABLE old RENAME TO new"},
	{"^ALTER INDEX", "ALTER INDEX", postgres, "drop the index and create it again"},
	{"^ALTER TABLE ONLY ? ADD|ALTER|DROP|.", "ALTER TABLE ONLY", postgres, "remove ONLY"},
	{"^ALTER TABLE IF EXISTS", "ALTER TABLE IF EXISTS", postgres, "remove IF EXISTS"},
	{"^ALTER TABLE ? MODIFY|CHANGE", "MODIFY or CHANGE COLUMN", mysql, "use RENAME COLUMN for a new name; otherwise " + useRebuild},
	{"^DROP TABLE|VIEW ? CASCADE|RESTRICT", "DROP … CASCADE", postgres, "remove CASCADE, and drop what depends on it by name"},
	{"^DROP TABLE|VIEW IF EXISTS ? CASCADE|RESTRICT", "DROP … CASCADE", postgres, "remove CASCADE, and drop what depends on it by name"},
	{"^DROP INDEX|TRIGGER ? ON", "DROP … ON table", either, "remove ON and the table"},
	{"^INSERT IGNORE", "INSERT IGNORE", mysql, "write INSERT OR IGNORE"},
	{"ALTER COLUMN ? TYPE", "ALTER COLUMN … TYPE", postgres, useRebuild},
	{"ALTER COLUMN ? SET|DROP DEFAULT|DATA", "changing a column's default or type", either, useRebuild},
	{"ADD CONSTRAINT ? FOREIGN|PRIMARY|UNIQUE", "adding a key to a table", either, "use CREATE UNIQUE INDEX for uniqueness; otherwise " + useRebuild},
	{"ADD FOREIGN|PRIMARY|UNIQUE", "adding a key to a table", either, "use CREATE UNIQUE INDEX for uniqueness; otherwise " + useRebuild},
	{"DROP FOREIGN|PRIMARY KEY", "dropping a key", mysql, useRebuild},
	{"ADD|DROP COLUMN IF", "ADD or DROP COLUMN IF [NOT] EXISTS", postgres, "remove the condition; the history table already runs it once"},
	{", ADD|DROP|ALTER", "more than one action in an ALTER TABLE", either, "write one ALTER TABLE for each"},
	{"INDEX CONCURRENTLY ? ON|NOT|EXISTS|;", "CONCURRENTLY", postgres, "remove it"},
	{"USING BTREE|HASH|GIN|GIST|BRIN", "an index method (USING)", either, "remove it; use FTS5 or R*Tree for text or spatial search"},
	{") INCLUDE (", "INCLUDE in an index", postgres, "add those columns to the index's own list"},
	{"EXECUTE FUNCTION|PROCEDURE", "EXECUTE FUNCTION", postgres, "put the statements between the trigger's BEGIN and END"},
	{"FOR EACH STATEMENT", "FOR EACH STATEMENT", postgres, "use FOR EACH ROW"},
	{"ALWAYS|DEFAULT AS IDENTITY", "GENERATED … AS IDENTITY", postgres, useRowid},
	{": :", "the :: cast", postgres, "write CAST(value AS type)"},
	{"?|) ILIKE '", "ILIKE", postgres, "write LIKE, which ignores the case of ASCII letters"},
	{"DISTINCT ON (", "DISTINCT ON", postgres, "use GROUP BY, or row_number() in a subquery"},
	{"+|- INTERVAL '|#", "INTERVAL", either, "write datetime(value, '+1 day')"},
	{") ENGINE =|INNODB|MYISAM", "ENGINE", mysql, "remove the table options after the closing parenthesis"},
	{"DEFAULT CHARSET =", "DEFAULT CHARSET", mysql, "remove it; SQLite stores text as Unicode"},
	{"CHARACTER SET UTF8|UTF8MB3|UTF8MB4|LATIN1|ASCII|BINARY|=|'", "CHARACTER SET", mysql, "remove it; SQLite stores text as Unicode"},
	{"ON UPDATE CURRENT_TIMESTAMP|NOW", "ON UPDATE CURRENT_TIMESTAMP", mysql, "set the column in an AFTER UPDATE trigger"},
	{"ON DUPLICATE KEY", "ON DUPLICATE KEY UPDATE", mysql, "write ON CONFLICT (columns) DO UPDATE SET …"},
}
