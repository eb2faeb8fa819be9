package compare

import (
	"fmt"
	"strings"
	"testing"
)

const (
	userColumns = "(id INTEGER PRIMARY KEY, name TEXT, city TEXT)"
	users       = "CREATE TABLE user" + userColumns + "; INSERT INTO user VALUES (2, 'Ann', 'Oslo'), (5, 'Bob', 'Rome'), (9, 'Cy', 'Lima');"
	log         = "CREATE TABLE log(level, line); INSERT INTO log VALUES ('info', 'up'), ('warn', 'slow'), ('info', 'up'), ('fail', 'down');"
	grades      = "CREATE TABLE grade(who, what, mark, PRIMARY KEY (who, what)) WITHOUT ROWID; INSERT INTO grade VALUES ('Ann', 'art', 'A'), ('Ann', 'law', 'B'), ('Bob', 'art', 'C');"
	tasks       = "CREATE TABLE task(id INTEGER PRIMARY KEY, title TEXT, rank INT, done INT); INSERT INTO task VALUES (1, 'wash', 3, 0), (2, 'cook', 1, 1), (3, 'shop', 2, 0);"
)

func TestHarmlessScripts(t *testing.T) {
	check(t, []scenario{
		{"nothing", users + log + grades, "", ""},
		{"gained rows", users + log + grades, "INSERT INTO user VALUES (1, 'Di', 'Oslo'); INSERT INTO log VALUES ('info', 'up'); INSERT INTO grade VALUES ('Al', 'art', 'A')", ""},
		{"gained a column", users, "ALTER TABLE user ADD age DEFAULT 2", ""},
		{"columns in another order", users, rebuild("user", "(city, name, id INTEGER PRIMARY KEY)", "SELECT city, name, id FROM user"), ""},
		{"keyless rows in another order", log, rebuild("log", "(level, line)", "SELECT * FROM log ORDER BY line"), ""},
		{"keyless rows gain a key", log, rebuild("log", "(id INTEGER PRIMARY KEY, level, line)", "SELECT NULL, * FROM log ORDER BY line"), ""},
		{"rows saved and put back", users, "CREATE TABLE saved AS SELECT * FROM user; DELETE FROM user; INSERT INTO user SELECT * FROM saved; DROP TABLE saved", ""},
		{"a key becomes text", users, rebuild("user", "(id TEXT PRIMARY KEY, name, city)", "SELECT * FROM user"), ""},
		{"a key becomes real", users, rebuild("user", "(id REAL PRIMARY KEY, name, city)", "SELECT * FROM user"), ""},
		{"a key is given up", grades, rebuild("grade", "(who, what, mark)", "SELECT * FROM grade ORDER BY mark DESC"), ""},
		{"an empty table is dropped", "CREATE TABLE spare(x)", "DROP TABLE spare", ""},
		{"an empty table is filled", "CREATE TABLE spare(x)", "INSERT INTO spare VALUES (1)", ""},
		{"a column of NULLs is dropped", users + "ALTER TABLE user ADD note", "ALTER TABLE user DROP note", ""},
		{"a generated column is dropped", users + "ALTER TABLE user ADD loud AS (upper(name))", "ALTER TABLE user DROP loud", ""},
		{"NULL keys", "CREATE TABLE t(k TEXT PRIMARY KEY, v); INSERT INTO t VALUES (NULL, 'a'), (NULL, 'b'), ('k', 'c')", rebuild("t", "(k TEXT PRIMARY KEY, v)", "SELECT * FROM t ORDER BY v DESC"), ""},
		{"awkward names", `CREATE TABLE "a %s""b"("c %d" PRIMARY KEY, "order"); INSERT INTO "a %s""b" VALUES (1, 2)`, "", ""},
		{"a name in another case", users, "ALTER TABLE user RENAME name TO NAME", ""},
	})
}

func TestLostRows(t *testing.T) {
	const tags = "CREATE TABLE tag(name TEXT PRIMARY KEY, uses); INSERT INTO tag VALUES ('go', 10), ('Go', 20), ('sql', 30);"
	check(t, []scenario{
		{"one row", users, "DELETE FROM user WHERE id = 5", "user lost 1 of 3"},
		{"all rows", users, "DELETE FROM user", "user lost 3 of 3"},
		{"the table", users, "DROP TABLE user", "user lost 3 of 3"},
		{"a view takes its name", users, "DROP TABLE user; CREATE VIEW user AS SELECT 1", "user lost 3 of 3"},
		{"all rows for as many others", users, "DELETE FROM user; INSERT INTO user VALUES (11, 'Di', 'Bern'), (12, 'Ed', 'Kyiv'), (13, 'Flo', 'Riga')", "user lost 3 of 3"},
		{"keyless", log, "DELETE FROM log WHERE level = 'warn'", "log lost 1 of 4"},
		{"keyless and rebuilt", log, rebuild("log", "(level, line)", "SELECT * FROM log WHERE level <> 'warn'"), "log lost 1 of 4"},
		{"a keyless duplicate", log, rebuild("log", "(level, line)", "SELECT DISTINCT * FROM log"), "log lost 1 of 4"},
		{"without rowid", grades, "DELETE FROM grade WHERE what = 'law'", "grade lost 1 of 3"},
		{"a NULL key", "CREATE TABLE t(k TEXT PRIMARY KEY, v); INSERT INTO t VALUES (NULL, 'a'), (NULL, 'b'), ('k', 'c')", "DELETE FROM t WHERE v = 'a'", "t lost 1 of 3"},
		{"a key that now ignores case", tags, rebuild("tag", "(name TEXT COLLATE NOCASE PRIMARY KEY ON CONFLICT IGNORE, uses)", "SELECT * FROM tag"), "tag lost 1 of 3"},
		{"a key that now ignores zeros", "CREATE TABLE t(k TEXT PRIMARY KEY, v); INSERT INTO t VALUES ('7', 'a'), ('07', 'b'), ('8', 'c')", rebuild("t", "(k INT PRIMARY KEY ON CONFLICT IGNORE, v)", "SELECT * FROM t"), "t lost 1 of 3"},
		{"full text", "CREATE VIRTUAL TABLE doc USING fts5(body); INSERT INTO doc VALUES ('one'), ('two')", "DELETE FROM doc WHERE body = 'one'", "doc lost 1 of 2"},
		{"R*Tree", "CREATE VIRTUAL TABLE box USING rtree(id, x0, x1); INSERT INTO box VALUES (4, 1, 2), (7, 3, 5)", "DELETE FROM box WHERE id = 4", "box lost 1 of 2"},
	})
}

func TestChangedValues(t *testing.T) {
	const files = "CREATE TABLE file(id INTEGER PRIMARY KEY, data BLOB); INSERT INTO file VALUES (1, x'00ff01'), (2, x'00ff02');"
	check(t, []scenario{
		{"one value", users, "UPDATE user SET city = 'Bern' WHERE id = 2", "user.city changed 1"},
		{"every value of a row", users, "UPDATE user SET name = 'Di', city = 'Bern' WHERE id = 2", "user.name changed 1; user.city changed 1"},
		{"cleared", users, "UPDATE user SET city = NULL", "user.city changed 3, nulled 3"},
		{"filled", users + "ALTER TABLE user ADD note", "UPDATE user SET note = 'new'", "user.note filled 3"},
		{"constant", users, rebuild("user", userColumns, "SELECT id, name, 'city' FROM user"), "user.city changed 3, collapsed"},
		{"swapped", users, rebuild("user", userColumns, "SELECT id, city, name FROM user"), "user.name changed 3, holds city; user.city changed 3, holds name"},
		{"renumbered key", users, rebuild("user", userColumns, "SELECT NULL, name, city FROM user"), "user.id changed 3"},
		{"truncated", "CREATE TABLE t(id INTEGER PRIMARY KEY, w); INSERT INTO t VALUES (1, '12 kg'), (2, '7')", "UPDATE t SET w = CAST(w AS INT)", "t.w changed 1, truncated 1"},
		{"leading zeros", "CREATE TABLE t(id INTEGER PRIMARY KEY, zip TEXT); INSERT INTO t VALUES (1, '007'), (2, '8')", rebuild("t", "(id INTEGER PRIMARY KEY, zip INT)", "SELECT * FROM t"), "t.zip changed 1, respelt 1"},
		{"text that ends like a real", "CREATE TABLE t(id INTEGER PRIMARY KEY, v); INSERT INTO t VALUES (1, 'v1.2.0')", "UPDATE t SET v = 'v1.2'", "t.v changed 1"},
		{"the case of a NOCASE key", "CREATE TABLE t(k TEXT COLLATE NOCASE PRIMARY KEY, v); INSERT INTO t VALUES ('Ann', 1), ('bob', 2)", "UPDATE t SET k = lower(k)", "t.k changed 1"},
		{"a blob after a zero byte", files, "UPDATE file SET data = x'00ff03' WHERE id = 2", "file.data changed 1"},
		{"keyless", log, "UPDATE log SET line = upper(line)", "log.line changed 4"},
		{"keyless, renumbered and cleared", "CREATE TABLE t(a, b); INSERT INTO t(rowid, a, b) VALUES (5, 'x', 'p'), (7, 'y', 'q'), (9, 'z', NULL)",
			rebuild("t", "(a, b)", "SELECT a, NULL FROM t"), "t.b changed 2, nulled 2"},
		{"keyless, renumbered and reset", "CREATE TABLE t(a, b); INSERT INTO t(rowid, a, b) VALUES (5, 'x', 0), (7, 'y', 4), (9, 'z', 6)",
			rebuild("t", "(a, b)", "SELECT a, 0 FROM t"), "t.b changed 2, collapsed"},
		{"without rowid", grades, "UPDATE grade SET mark = 'F' WHERE who = 'Bob'", "grade.mark changed 1"},
		{"part of a key", grades, "UPDATE grade SET who = lower(who)", "grade.who changed 3"},
		{"a key that is the only column", "CREATE TABLE t(k TEXT PRIMARY KEY); INSERT INTO t VALUES ('a'), ('b')", "UPDATE t SET k = upper(k)", "t lost 2 of 2"},
		{"full text", "CREATE VIRTUAL TABLE doc USING fts4(title, body); INSERT INTO doc VALUES ('a', 'one'), ('b', 'two')", "UPDATE doc SET body = NULL", "doc.body changed 2, nulled 2"},
		{"dropped", users, "ALTER TABLE user DROP city", "user.city dropped 3"},
	})
}

func TestMoves(t *testing.T) {
	const admins = "CREATE TABLE admin" + userColumns + "; INSERT INTO admin VALUES (2, 'Di', 'Bern'), (3, 'Ed', 'Kyiv');"
	const split = "CREATE TABLE address(user, town); INSERT INTO address SELECT id, city FROM user "
	check(t, []scenario{
		{"renamed table", users, "ALTER TABLE user RENAME TO person", "user moved 3 to person; user is now person"},
		{"renamed keyless table", log, "ALTER TABLE log RENAME TO event", "log moved 4 to event; log is now event"},
		{"renamed table without rowid", grades, "ALTER TABLE grade RENAME TO score", "grade moved 3 to score; grade is now score"},
		{"renamed table of small numbers", "CREATE TABLE t(a, b, PRIMARY KEY (a, b)); INSERT INTO t VALUES (1, 2), (2, 1), (1, 1)", "ALTER TABLE t RENAME TO u", "t moved 3 to u; t is now u"},
		{"renamed column", users, "ALTER TABLE user RENAME city TO town", "user.city moved to user.town; user.city is now town"},
		{"renamed key", users, "ALTER TABLE user RENAME id TO uid", "user.id moved to user.uid; user.id is now uid"},
		{"renamed flag", tasks, "ALTER TABLE task RENAME done TO closed", "task.done moved to task.closed; task.done is now closed"},
		{"renamed only column", "CREATE TABLE t(a); INSERT INTO t VALUES ('x'), ('y')", "ALTER TABLE t RENAME a TO b", "t.a moved to t.b; t.a is now b"},
		{"renamed table and column", users, "ALTER TABLE user RENAME city TO town; ALTER TABLE user RENAME TO person", "user moved 3 to person; user is now person; user.city is now town"},
		{"renamed and thinned", users, "ALTER TABLE user RENAME TO person; DELETE FROM person WHERE id = 5", "user lost 1 of 3; user moved 2 to person; user is now person"},
		{"renamed and cleared", users, "ALTER TABLE user RENAME TO person; UPDATE person SET city = NULL", "user moved 3 to person; user.city changed 3, nulled 3; user is now person"},
		{"split by columns", users, split + "; ALTER TABLE user DROP city", "user.city moved to address.town"},
		{"split that leaves the column", users, split + "; UPDATE user SET city = NULL", "user.city changed 3, nulled 3, moved to address.town"},
		{"split by rows", users, "CREATE TABLE former AS SELECT * FROM user WHERE id > 2; DELETE FROM user WHERE id > 2", "user moved 2 to former"},
		{"split among two tables", users, "CREATE TABLE a AS SELECT * FROM user WHERE id > 2; CREATE TABLE b AS SELECT * FROM user WHERE id = 2; DROP TABLE user", "user moved 3 to a; user is now a"},
		{"moved with little but its keys", users, "CREATE TABLE person" + userColumns + "; INSERT INTO person(id) SELECT id FROM user; DROP TABLE user",
			"user moved 3 to person; user.name changed 3, nulled 3; user.city changed 3, nulled 3; user is now person"},
		{"renamed, rewritten and thinned", users, "ALTER TABLE user RENAME TO person; UPDATE person SET name = upper(name), city = upper(city); DELETE FROM person WHERE id = 5",
			"user lost 1 of 3; user moved 2 to person; user.name changed 2; user.city changed 2; user is now person"},
		{"old values beside the new", users, "ALTER TABLE user ADD was; UPDATE user SET was = city, city = upper(city)", "user.city changed 3, moved to user.was"},
		{"partial copy of a column", users, split + "WHERE id > 2; ALTER TABLE user DROP city", "user.city dropped 3; user.city lacks 1 in address.town"},
		{"merge of two tables", users + admins, "INSERT INTO user SELECT NULL, name, city FROM admin; DROP TABLE admin", "admin moved 2 to user; admin.id changed 2; admin is now user"},
		{"merge of two columns", users, rebuild("user", "(id INTEGER PRIMARY KEY, label)", "SELECT id, name || ' of ' || city FROM user"), "user.name moved to user.label; user.city moved to user.label"},
		{"into full text", log, "CREATE VIRTUAL TABLE doc USING fts5(level, line); INSERT INTO doc SELECT * FROM log; DROP TABLE log", "log moved 4 to doc; log is now doc"},
	})
}

func TestChanceIsNoMove(t *testing.T) {
	const levels = "CREATE TABLE level(id INTEGER PRIMARY KEY, label, weight, shown); INSERT INTO level VALUES (1, 'low', 1, 0), (2, 'mid', 2, 1), (3, 'top', 3, 1);"
	check(t, []scenario{
		{"digits within new text", tasks, "ALTER TABLE task DROP rank; ALTER TABLE task ADD since DEFAULT '2023-01-01'", "task.rank dropped 3"},
		{"a table and a new one with small numbers", tasks, "DROP TABLE task;" + levels, "task lost 3 of 3"},
		{"a table and one that only gained a row", tasks + levels, "DROP TABLE task; INSERT INTO level VALUES (4, 'max', 4, 1)", "task lost 3 of 3"},
		{"a new table that is empty", users, "CREATE TABLE person" + userColumns + "; DROP TABLE user", "user lost 3 of 3"},
		{"only the keys are noted", users, "CREATE TABLE gone(user_id); INSERT INTO gone VALUES (5); DELETE FROM user WHERE id = 5", "user lost 1 of 3"},
	})
}

func TestSearchIndexesAndSequences(t *testing.T) {
	const index = "CREATE VIRTUAL TABLE search USING fts5(name, content=user, content_rowid=id);"
	const fill = "INSERT INTO search(search) VALUES ('rebuild');"
	const add = "INSERT INTO user VALUES (1, 'Di', 'Bern');"
	const counted = "(id INTEGER PRIMARY KEY AUTOINCREMENT)"
	const tickets = "CREATE TABLE ticket" + counted + "; INSERT INTO ticket VALUES (1), (2), (3); DELETE FROM ticket WHERE id = 3;"
	check(t, []scenario{
		{"index left behind", users + index + fill, add, "search is stale"},
		{"index rebuilt", users + index + fill, add + fill, ""},
		{"index that was stale before", users + index, add, ""},
		{"new index never filled", users, index, "search is new and stale"},
		{"index dropped", users + index + fill, "DROP TABLE search", ""},
		{"sequence reset", tickets, rebuild("ticket", counted, "SELECT * FROM ticket"), "ticket counts anew"},
		{"sequence kept", tickets, rebuild("ticket", counted, "SELECT * FROM ticket") + "UPDATE sqlite_sequence SET seq = 3", ""},
	})
}

func TestTheWidestTable(t *testing.T) {
	var names, values []string
	for i := range 2000 {
		names = append(names, fmt.Sprint("c", i))
		values = append(values, fmt.Sprintf("column1 || '%d'", i))
	}
	wide := fmt.Sprintf("CREATE TABLE wide(%s); INSERT INTO wide SELECT %s FROM (VALUES ('a'), ('b'));", strings.Join(names, ", "), strings.Join(values, ", "))
	check(t, []scenario{
		{"last column cleared", wide, "UPDATE wide SET c1999 = NULL", "wide.c1999 changed 2, nulled 2"},
		{"row lost", wide, "DELETE FROM wide WHERE c0 = 'a0'", "wide lost 1 of 2"},
	})
}
