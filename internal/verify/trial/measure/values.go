package measure

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// kept is a copy of a table that is about to be rebuilt. It lies in a temporary
// database and is compared by SQL, so that a large one spills to disk.
type kept struct {
	Rebuild
	name     string // qualified
	sequence int64
}

func keep(conn *sqlite.Conn, r Rebuild, n int, source RowSource) (*kept, error) {
	k := &kept{Rebuild: r, name: fmt.Sprintf(`sqlsnap_before."sqlsnap %d"`, n)}
	if conn.Compile("SELECT 1 FROM sqlsnap_before.sqlite_master") != nil {
		if err := conn.Exec("ATTACH '' AS sqlsnap_before"); err != nil {
			return nil, err
		}
	}
	var columns []string
	for _, name := range r.Before.Writable() {
		columns = append(columns, "+"+sqltext.Ident(name)+" AS "+sqltext.Ident(name))
	}
	k.drop(conn) // a failed migration may have brought an earlier one back
	err := conn.Exec(fmt.Sprintf("CREATE TABLE %s AS SELECT %s FROM main.%s", k.name, strings.Join(columns, ", "), sqltext.Ident(r.Before.Name)))
	if source == MadeUpRows { // as if the newest rows had been deleted; without AUTOINCREMENT there is no such table
		_ = conn.Exec("UPDATE main.sqlite_sequence SET seq = seq + 5 WHERE name = " + sqltext.Literal(r.Before.Name))
	}
	k.sequence = sequenceOf(conn, r.Before.Name)
	return k, err
}

func sequenceOf(conn *sqlite.Conn, table string) int64 {
	n, _ := sqlite.Int(conn, "SELECT seq FROM main.sqlite_sequence WHERE name = ? COLLATE NOCASE", table) // there may be no such table
	return n
}

func (k *kept) drop(conn *sqlite.Conn) { _ = conn.Exec("DROP TABLE IF EXISTS " + k.name) }

// compare returns nothing if the table is gone, or if a cascade has had its rows.
func (k *kept) compare(w *Watch, cascaded []string) ([]Copy, error) {
	rebuilt := FinishRebuilds(w.conn, []Rebuild{k.Rebuild})
	table := sqltext.Fold(k.Before.Name)
	if len(rebuilt) == 0 || slices.Contains(cascaded, table) {
		return nil, nil
	}
	k.After = rebuilt[0].After
	way := w.intent.of(table)
	c := Copy{Drop: k.Drop, Table: k.Before.Name, Had: w.start[counter{table: table}], Afresh: !way.copies, Filter: way.filter}
	c.Lost, _, _ = w.missing(counter{table: table})
	if now := sequenceOf(w.conn, k.After.Name); now > 0 && now < k.sequence {
		c.SequenceReset = true
	}
	c.NullKey, c.NullRows = k.lostNulls(w, way)
	k.noteLeftOut(w)
	has, _ := w.measure(counter{table: table})
	lostAndGained := way.adds && has > 0 && (way.filter != "" || len(w.deleted) > 0) // which would look like a change
	if !way.copies || lostAndGained {
		return []Copy{c}, nil
	}
	var err error
	c.Changes, err = k.changes(w.conn, way)
	return []Copy{c}, err
}

// lostNulls returns a column that the copy groups by, if it now has fewer NULLs.
func (k *kept) lostNulls(w *Watch, way route) (column string, lost int64) {
	for _, name := range nullable(k.After, way.grouped) {
		const count = "SELECT count(*) FROM %s AS t WHERE t.%s IS NULL"
		had, _ := sqlite.Int(w.conn, fmt.Sprintf(count, k.name, sqltext.Ident(name))) // a new column had none
		has, _ := sqlite.Int(w.conn, fmt.Sprintf(count, "main."+sqltext.Ident(k.After.Name), sqltext.Ident(name)))
		if has > 0 && has < had {
			return name, had - has
		}
	}
	return "", 0
}

// noteLeftOut counts the values of the columns that the new table lacks.
func (k *kept) noteLeftOut(w *Watch) {
	altered := map[string]bool{}
	for _, s := range w.steps {
		for _, action := range []string{"RENAME", "DROP"} {
			name, _ := s.AlteredColumn(action)
			altered[name] = true
		}
	}
	for _, name := range k.Before.Writable() {
		if k.After.Column(name) == nil && !altered[sqltext.Fold(name)] && !k.Before.Column(name).IsRowid {
			rows, _ := sqlite.Int(w.conn, fmt.Sprintf("SELECT count(%s) FROM %s", sqltext.Ident(name), k.name))
			w.drops = append(w.drops, Drop{Step: k.Drop, Table: k.Before.Name, Column: name, Rows: rows, before: k.Before})
		}
	}
}

func (k *kept) changes(conn *sqlite.Conn, way route) (changes []Change, _ error) {
	var columns []string
	for _, name := range k.Before.Writable() {
		if now := k.After.Column(name); now != nil && !now.Generated && !way.meant[sqltext.Fold(name)] {
			columns = append(columns, name)
		}
	}
	differing := k.differingAsSets
	if k.keepsKeys(conn, columns) {
		differing = k.differingByKey
	}
	if n, err := differing(conn, columns, columns); n == 0 {
		return nil, err
	}
	for _, name := range columns {
		n, err := differing(conn, []string{name}, []string{name})
		if err != nil {
			return nil, err
		}
		if n == 0 {
			continue
		}
		change := Change{Before: *k.Before.Column(name), After: *k.After.Column(name), Rows: n, Copied: !way.omits(sqltext.Fold(name))}
		for _, other := range k.Before.Writable() {
			if change.Copied && change.Holds == "" && other != name {
				if n, err := differing(conn, []string{other}, []string{name}); n == 0 && err == nil {
					change.Holds = other
				}
			}
		}
		changes = append(changes, change)
	}
	return changes, nil
}

// pairs joins each old row o to its new self n.
func (k *kept) pairs() string {
	var terms []string
	for _, name := range k.Before.PrimaryKey() {
		terms = append(terms, fmt.Sprintf("n.%s = o.%[1]s", sqltext.Ident(name)))
	}
	return fmt.Sprintf("%s AS o CROSS JOIN main.%s AS n ON %s", k.name, sqltext.Ident(k.After.Name), strings.Join(terms, " AND "))
}

// keepsKeys reports whether rows can be paired, rather than only compared as sets, which takes a sort.
func (k *kept) keepsKeys(conn *sqlite.Conn, unchanged []string) bool {
	key := k.Before.PrimaryKey()
	if len(key) == 0 || !slices.Equal(key, k.After.PrimaryKey()) || slices.ContainsFunc(key, func(name string) bool { return !slices.Contains(unchanged, name) }) {
		return false
	}
	all, _ := sqlite.Int(conn, fmt.Sprintf("SELECT count(*) = min((SELECT count(*) FROM %s), (SELECT count(*) FROM main.%s)) FROM %s",
		k.name, sqltext.Ident(k.After.Name), k.pairs()))
	return all != 0
}

// differingByKey counts the rows whose new columns do not have the values of their old ones.
func (k *kept) differingByKey(conn *sqlite.Conn, old, now []string) (int64, error) {
	terms := []string{"0"}
	for i := range old {
		terms = append(terms, asText("o", old[i])+" IS NOT "+asText("n", now[i]))
	}
	return sqlite.Int(conn, fmt.Sprintf("SELECT count(*) FROM %s WHERE %s", k.pairs(), strings.Join(terms, " OR ")))
}

// differingAsSets counts the rows whose values in the old columns are in no
// row's new ones. Rows that were only removed, or only added, do not count.
func (k *kept) differingAsSets(conn *sqlite.Conn, old, now []string) (int64, error) {
	if len(old) == 0 {
		return 0, nil
	}
	var before, after, groups []string
	for i := range old {
		groups = append(groups, fmt.Sprint("v", i))
		before = append(before, asText("o", old[i])+" AS "+groups[i])
		after = append(after, asText("n", now[i]))
	}
	return sqlite.Int(conn, fmt.Sprintf(`SELECT min(sum(max(d, 0)), sum(max(-d, 0))) FROM (
		SELECT sum(w) AS d FROM (SELECT %s, 1 AS w FROM %s AS o UNION ALL SELECT %s, -1 FROM main.%s AS n) GROUP BY %s)`,
		strings.Join(before, ", "), k.name, strings.Join(after, ", "), sqltext.Ident(k.After.Name), strings.Join(groups, ", ")))
}

// asText makes 7, 7.0 and '7' the same, but not '007'.
func asText(table, column string) string {
	text := "CAST(" + table + "." + sqltext.Ident(column) + " AS TEXT)"
	return fmt.Sprintf("iif(substr(%s, -2) = '.0', substr(%[1]s, 1, length(%[1]s) - 2), %[1]s) COLLATE BINARY", text)
}
