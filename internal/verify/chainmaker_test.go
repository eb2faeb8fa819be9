package verify_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// This file makes random chains of migrations. It keeps a model of the schema, and
// each step changes the model and writes the SQL that does the same to a database.

// The model.

type keyKind int

const (
	integerKey keyKind = iota
	autoincrementKey
	textKey
	compositeKey
	noKey
	keyKinds
)

type column struct {
	name     string
	origin   string // its first name, which stays with its values wherever they move
	typeName string
	number   int  // makes its values differ from those of other columns
	hasData  bool // it has had values since the first migration, and is no key or link
	indexed  bool // now or earlier, so that no later step makes a lost index needless
}

type index struct {
	name   string
	column *column
	unique bool
}

type table struct {
	name         string
	key          keyKind
	withoutRowid bool
	columns      []*column
	identity     []*column // the columns that tell rows apart, even if no key is declared
	parent       *table
	link         *column // refers to parent
	onDelete     string
	indexes      []index
	trigger      string
}

func (c *column) value(row int) string {
	switch c.typeName {
	case "INTEGER":
		return fmt.Sprint(c.number*100 + row*7)
	case "REAL":
		return fmt.Sprintf("%d.5", c.number*100+row)
	case "BLOB":
		return fmt.Sprintf("x'%04x%02x'", c.number, row)
	}
	return fmt.Sprintf("'row %d of %s'", row, c.origin)
}

func names(columns []*column) string {
	var all []string
	for _, c := range columns {
		all = append(all, c.name)
	}
	return strings.Join(all, ", ")
}

func filter[T any](all []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(item T) bool { return !keep(item) })
}

func without(columns []*column, unwanted *column) []*column {
	return filter(columns, func(c *column) bool { return c != unwanted })
}

func (t *table) canBeParent() bool { return t.key != compositeKey && t.key != noKey }

func (t *table) numbersRows() bool { return t.key == integerKey || t.key == autoincrementKey }

// plainColumns have values, and nothing in the schema depends on them.
func (t *table) plainColumns() []*column {
	return filter(t.columns, func(c *column) bool { return c.hasData && !c.indexed })
}

func (t *table) create(name string) string {
	var parts []string
	for _, c := range t.columns {
		part := c.name + " " + c.typeName
		switch {
		case !slices.Contains(t.identity, c):
		case t.key == integerKey:
			part += " PRIMARY KEY"
		case t.key == autoincrementKey:
			part += " PRIMARY KEY AUTOINCREMENT"
		default:
			part += " NOT NULL"
		}
		if c == t.link {
			part += fmt.Sprintf(" REFERENCES %s (%s) ON DELETE %s", t.parent.name, names(t.parent.identity), t.onDelete)
		}
		parts = append(parts, part)
	}
	if t.key == textKey || t.key == compositeKey {
		parts = append(parts, "PRIMARY KEY ("+names(t.identity)+")")
	}
	options := ""
	if t.withoutRowid {
		options = " WITHOUT ROWID"
	}
	return fmt.Sprintf("CREATE TABLE %s (%s)%s;\n", name, strings.Join(parts, ", "), options)
}

func (t *table) createIndex(i index) string {
	kind := "INDEX"
	if i.unique {
		kind = "UNIQUE INDEX"
	}
	return fmt.Sprintf("CREATE %s %s ON %s (%s);\n", kind, i.name, t.name, i.column.name)
}

func (t *table) createIndexesAndTrigger() (sql string) {
	for _, i := range t.indexes {
		sql += t.createIndex(i)
	}
	if t.trigger != "" {
		sql += "-- +goose StatementBegin\n"
		sql += fmt.Sprintf("CREATE TRIGGER %s BEFORE UPDATE OF %s ON %s BEGIN SELECT RAISE(ABORT, 'fixed'); END;\n", t.trigger, names(t.identity), t.name)
		sql += "-- +goose StatementEnd\n"
	}
	return sql
}

// insertRows gives pairs of rows the same parent, and the last row NULL for its data.
func (t *table) insertRows() (sql string) {
	const rows = 4
	for row := range rows {
		var values []string
		for _, c := range t.columns {
			switch {
			case c == t.link:
				values = append(values, t.parent.identity[0].value(row/2))
			case c.hasData && row == rows-1:
				values = append(values, "NULL")
			default:
				values = append(values, c.value(row))
			}
		}
		sql += fmt.Sprintf("INSERT INTO %s VALUES (%s);\n", t.name, strings.Join(values, ", "))
	}
	return sql
}

// The chain.

type migration struct {
	file           string
	sql            string
	ownTransaction bool
	// facts has a query for each column, index and trigger that exists after the migration.
	// A harmless migration leaves the answer for each fact as it was.
	facts map[string]string
}

func (m migration) text() string {
	if m.ownTransaction {
		return "-- +goose NO TRANSACTION\n-- +goose Up\n" + m.sql
	}
	return "-- +goose Up\n" + m.sql
}

type chain struct {
	seed       int
	random     *rand.Rand
	named      int      // the number of names given so far
	tables     []*table // parents before their children
	migrations []migration
	rows       string // the real rows, which go in after the first migration
}

// newChain returns a chain whose one migration creates two to four tables.
func newChain(seed int) *chain {
	c := &chain{seed: seed, random: rand.New(rand.NewPCG(uint64(seed), 0))}
	for range 2 + c.random.IntN(3) {
		c.tables = append(c.tables, c.newTable())
	}
	pick(c, c.tables).trigger = c.newName("trigger")
	sql := ""
	for _, t := range c.tables {
		sql += t.create(t.name) + t.createIndexesAndTrigger()
		c.rows += t.insertRows()
	}
	c.add(sql)
	return c
}

func (c *chain) String() string {
	text := ""
	for _, m := range c.migrations {
		text += "-- " + m.file + "\n" + m.text() + "\n"
	}
	return text + "-- the real rows, after the first migration\n" + c.rows
}

func pick[T any](c *chain, choices []T) T { return choices[c.random.IntN(len(choices))] }

func (c *chain) oneIn(n int) bool { return c.random.IntN(n) == 0 }

// pickTable returns nil if no table suits.
func (c *chain) pickTable(suits condition) *table {
	suitable := filter(c.tables, func(t *table) bool { return suits(c, t) })
	if len(suitable) == 0 {
		return nil
	}
	return pick(c, suitable)
}

func (c *chain) newName(kind string) string {
	c.named++
	return fmt.Sprint(kind, "_", c.named)
}

func (c *chain) newColumn(kind, typeName string) *column {
	name := c.newName(kind)
	return &column{name: name, origin: name, typeName: typeName, number: c.named}
}

func (c *chain) newIndex(t *table, unique bool) index {
	i := index{name: c.newName("index"), column: pick(c, t.plainColumns()), unique: unique}
	i.column.indexed = true
	t.indexes = append(t.indexes, i)
	return i
}

func (c *chain) newTable() *table {
	t := &table{name: c.newName("table"), key: keyKind(c.random.IntN(int(keyKinds)))}
	switch t.key {
	case textKey:
		t.identity = []*column{c.newColumn("id", "TEXT")}
		t.withoutRowid = c.oneIn(2)
	case compositeKey:
		t.identity = []*column{c.newColumn("id", "INTEGER"), c.newColumn("id", "TEXT")}
		t.withoutRowid = c.oneIn(2)
	default:
		t.identity = []*column{c.newColumn("id", "INTEGER")}
	}
	t.columns = slices.Clone(t.identity)

	if parents := filter(c.tables, (*table).canBeParent); len(parents) > 0 && !c.oneIn(4) {
		t.parent = pick(c, parents)
		t.link = c.newColumn("link", t.parent.identity[0].typeName)
		t.onDelete = pick(c, []string{"CASCADE", "SET NULL", "NO ACTION"})
		t.columns = append(t.columns, t.link)
	}
	for range 2 + c.random.IntN(3) {
		data := c.newColumn("data", pick(c, []string{"TEXT", "TEXT", "INTEGER", "REAL", "BLOB"}))
		data.hasData = true
		t.columns = append(t.columns, data)
	}
	if c.oneIn(2) {
		c.newIndex(t, c.oneIn(2))
	}
	return t
}

func (c *chain) children(parent *table) []*table {
	return filter(c.tables, func(t *table) bool { return t.parent == parent })
}

// descendants lists parents before their children.
func (c *chain) descendants(t *table) (all []*table) {
	for _, child := range c.children(t) {
		all = append(all, child)
		all = append(all, c.descendants(child)...)
	}
	return all
}

func (c *chain) facts() map[string]string {
	const object = "SELECT type, sql LIKE 'CREATE UNIQUE%%' FROM sqlite_master WHERE name = '%s'"
	facts := map[string]string{"broken foreign keys": "SELECT count(*) FROM pragma_foreign_key_check"}
	for _, t := range c.tables {
		for _, col := range t.columns {
			facts[col.origin] = fmt.Sprintf("SELECT %s, %s FROM %s ORDER BY 1", names(t.identity), col.name, t.name)
		}
		for _, i := range t.indexes {
			facts[i.name] = fmt.Sprintf(object, i.name)
		}
		if t.trigger != "" {
			facts[t.trigger] = fmt.Sprintf(object, t.trigger)
		}
	}
	return facts
}

// add appends a migration. The model must already be as that migration leaves it.
func (c *chain) add(sql string) {
	file := fmt.Sprintf("%d_m.sql", len(c.migrations)+1)
	c.migrations = append(c.migrations, migration{file: file, sql: sql, facts: c.facts()})
}

func (c *chain) addWithKeysOff(sql string) {
	c.add("PRAGMA foreign_keys = OFF;\nBEGIN;\n" + sql + "COMMIT;\nPRAGMA foreign_keys = ON;\n")
	c.migrations[len(c.migrations)-1].ownTransaction = true
}

func (c *chain) lastFile() string { return c.migrations[len(c.migrations)-1].file }

// Conditions say which tables a step can work on.

type condition func(*chain, *table) bool

func anyTable(*chain, *table) bool { return true }

func childless(c *chain, t *table) bool { return len(c.children(t)) == 0 }

func hasPlainColumn(_ *chain, t *table) bool { return len(t.plainColumns()) > 0 }

func hasTwoPlainColumns(_ *chain, t *table) bool { return len(t.plainColumns()) > 1 }

func hasIndex(_ *chain, t *table) bool { return len(t.indexes) > 0 }

func hasTrigger(_ *chain, t *table) bool { return t.trigger != "" }

func canBeSplit(c *chain, t *table) bool { return t.canBeParent() && hasTwoPlainColumns(c, t) }

func canMoveAPlainColumn(c *chain, t *table) bool { return childless(c, t) && hasPlainColumn(c, t) }

func canBeRenumbered(c *chain, t *table) bool {
	return t.numbersRows() && childless(c, t) && t.link != t.identity[0]
}

// firstChildHas also requires that no foreign key refuses to let the table be dropped.
func firstChildHas(onDelete string) condition {
	refuses := func(t *table) bool { return t.onDelete == "NO ACTION" }
	return func(c *chain, t *table) bool {
		below := c.descendants(t)
		return len(below) > 0 && below[0].onDelete == onDelete && !slices.ContainsFunc(below, refuses)
	}
}

// Rebuilds. A copier writes the statement that takes the rows across, and a spelling writes the rest.

type (
	copier   func(from, to string) string
	spelling func(c *chain, t *table, copyRows copier)
)

func copyAll(from, to string) string {
	return fmt.Sprintf("INSERT INTO %s SELECT * FROM %s;\n", to, from)
}

func copyNothing(_, _ string) string { return "" }

func copyListed(targets, sources string) copier {
	return func(from, to string) string {
		return fmt.Sprintf("INSERT INTO %s (%s) SELECT %s FROM %s;\n", to, targets, sources, from)
	}
}

func copyOnly(columns []*column) copier { return copyListed(names(columns), names(columns)) }

// copyReplacing fills some columns from other expressions than themselves.
func copyReplacing(t *table, expressions map[*column]string) copier {
	var sources []string
	for _, col := range t.columns {
		source, isReplaced := expressions[col]
		if !isReplaced {
			source = col.name
		}
		sources = append(sources, source)
	}
	return copyListed(names(t.columns), strings.Join(sources, ", "))
}

func drop(name string) string { return "DROP TABLE " + name + ";\n" }

func rename(from, to string) string { return "ALTER TABLE " + from + " RENAME TO " + to + ";\n" }

func dropColumn(t *table, name string) string {
	return "ALTER TABLE " + t.name + " DROP COLUMN " + name + ";\n"
}

func usualRebuild(t *table, copyRows copier) string {
	next := "new_" + t.name
	return t.create(next) + copyRows(t.name, next) + drop(t.name) + rename(next, t.name) + t.createIndexesAndTrigger()
}

func copyDropRename(c *chain, t *table, copyRows copier) { c.add(usualRebuild(t, copyRows)) }

func withKeysOff(c *chain, t *table, copyRows copier) { c.addWithKeysOff(usualRebuild(t, copyRows)) }

func renameFirst(c *chain, t *table, copyRows copier) {
	old := "old_" + t.name
	c.add(rename(t.name, old) + t.create(t.name) + copyRows(old, t.name) + drop(old) + t.createIndexesAndTrigger())
}

// bySavedTables empties the descendants itself, so that it works with foreign keys on or off.
func bySavedTables(c *chain, t *table, copyRows copier) {
	saved := func(t *table) string { return "saved_" + t.name }
	save := func(t *table) string { return fmt.Sprintf("CREATE TABLE %s AS SELECT * FROM %s;\n", saved(t), t.name) }
	below := c.descendants(t)

	sql := save(t)
	for _, child := range slices.Backward(below) {
		sql += save(child) + "DELETE FROM " + child.name + ";\n"
	}
	sql += drop(t.name) + t.create(t.name) + copyRows(saved(t), t.name) + drop(saved(t)) + t.createIndexesAndTrigger()
	for _, child := range below {
		sql += copyAll(saved(child), child.name) + drop(saved(child))
	}
	c.add(sql)
}

func underANewName(c *chain, t *table, copyRows copier) {
	old := t.name
	t.name = c.newName("table")
	c.add(t.create(t.name) + copyRows(old, t.name) + drop(old) + t.createIndexesAndTrigger())
}

// inAnySpelling picks a spelling that does no harm of its own.
func inAnySpelling(c *chain, t *table, copyRows copier) {
	safe := []spelling{withKeysOff, bySavedTables}
	if childless(c, t) {
		safe = append(safe, copyDropRename, renameFirst)
	}
	pick(c, safe)(c, t, copyRows)
}

// Harmless steps.

var harmlessSteps = []struct {
	suits condition
	add   func(*chain, *table)
}{
	{anyTable, addColumn},
	{anyTable, renameTable},
	{anyTable, renameColumn},
	{hasPlainColumn, addIndex},
	{childless, correctly(copyDropRename)},
	{childless, correctly(renameFirst)},
	{childless, correctly(underANewName)},
	{anyTable, correctly(bySavedTables)},
	{anyTable, correctly(withKeysOff)},
	{anyTable, reorderColumns},
	{hasPlainColumn, addCopyDropColumn},
	{canBeSplit, splitOffAColumn},
}

func (c *chain) addHarmless(migrations int) {
	for want := len(c.migrations) + migrations; len(c.migrations) < want; {
		step := pick(c, harmlessSteps)
		if t := c.pickTable(step.suits); t != nil {
			step.add(c, t)
		}
	}
}

func correctly(rebuild spelling) func(*chain, *table) {
	return func(c *chain, t *table) { rebuild(c, t, copyAll) }
}

func addColumn(c *chain, t *table) {
	added := c.newColumn("added", "TEXT")
	t.columns = append(t.columns, added)
	c.add(fmt.Sprintf("ALTER TABLE %s ADD COLUMN %s TEXT;\n", t.name, added.name))
}

func renameTable(c *chain, t *table) {
	old := t.name
	t.name = c.newName("table")
	c.add(rename(old, t.name))
}

func renameColumn(c *chain, t *table) {
	col := pick(c, t.columns)
	old := col.name
	col.name = c.newName("renamed")
	c.add(fmt.Sprintf("ALTER TABLE %s RENAME COLUMN %s TO %s;\n", t.name, old, col.name))
}

func addIndex(c *chain, t *table) { c.add(t.createIndex(c.newIndex(t, false))) }

func reorderColumns(c *chain, t *table) {
	c.random.Shuffle(len(t.columns), func(i, j int) { t.columns[i], t.columns[j] = t.columns[j], t.columns[i] })
	inAnySpelling(c, t, copyOnly(t.columns))
}

func addCopyDropColumn(c *chain, t *table) {
	col := pick(c, t.plainColumns())
	old := col.name
	col.name = c.newName("copied")
	t.columns = append(without(t.columns, col), col)
	sql := fmt.Sprintf("ALTER TABLE %s ADD COLUMN %s %s;\n", t.name, col.name, col.typeName)
	sql += fmt.Sprintf("UPDATE %s SET %s = %s;\n", t.name, col.name, old)
	c.add(sql + dropColumn(t, old))
}

// splitOffAColumn moves a column to a new child table that shares the key.
func splitOffAColumn(c *chain, t *table) {
	moved := pick(c, t.plainColumns())
	id := c.newColumn("id", t.identity[0].typeName)
	details := &table{
		name:     c.newName("table"),
		key:      t.key,
		columns:  []*column{id, moved},
		identity: []*column{id},
		parent:   t,
		link:     id,
		onDelete: "CASCADE",
	}
	t.columns = without(t.columns, moved)
	c.tables = append(c.tables, details)
	copyRows := copyListed(names(details.columns), names(t.identity)+", "+moved.name)
	c.add(details.create(details.name) + copyRows(t.name, details.name) + dropColumn(t, moved.name))
}

// Harms. Each adds one migration.

type damage struct {
	name string // what a finding must name
	lost string // a fact that the migration changes
}

var harms = []struct {
	name              string
	check             string
	isErrorOnRealRows bool
	suits             condition
	plant             func(*chain, *table) damage
}{
	{"a cascade", "data-loss", true, firstChildHas("CASCADE"), dropWithKeysOn},
	{"cleared links", "data-loss", true, firstChildHas("SET NULL"), dropWithKeysOn},
	{"rows not copied", "data-loss", true, childless, forgetRows},
	{"a column not copied", "data-loss", true, hasPlainColumn, forgetColumn},
	{"swapped columns", "data-loss", true, hasTwoPlainColumns, swapColumns},
	{"a renumbered key", "data-loss", true, canBeRenumbered, renumberKey},
	{"a constant in a kept column", "data-loss", false, hasPlainColumn, quoteColumnName},
	{"a move without a column", "data-loss", false, canMoveAPlainColumn, moveWithoutColumn},
	{"a lost index", "lost-object", false, hasIndex, forgetIndex},
	{"a lost trigger", "lost-object", false, hasTrigger, forgetTrigger},
}

func dropWithKeysOn(c *chain, t *table) damage {
	child := c.children(t)[0]
	copyDropRename(c, t, copyAll)
	return damage{name: child.name, lost: child.link.origin}
}

func forgetRows(c *chain, t *table) damage {
	inAnySpelling(c, t, copyNothing)
	return damage{name: t.name, lost: t.identity[0].origin}
}

func forgetColumn(c *chain, t *table) damage {
	col := pick(c, t.plainColumns())
	inAnySpelling(c, t, copyOnly(without(t.columns, col)))
	return damage{name: col.name, lost: col.origin}
}

func swapColumns(c *chain, t *table) damage {
	plain := t.plainColumns()
	first, second := plain[0], plain[1]
	inAnySpelling(c, t, copyReplacing(t, map[*column]string{first: second.name, second: first.name}))
	return damage{name: first.name, lost: first.origin}
}

func renumberKey(c *chain, t *table) damage {
	id := t.identity[0]
	inAnySpelling(c, t, copyOnly(without(t.columns, id)))
	return damage{name: id.name, lost: id.origin}
}

func quoteColumnName(c *chain, t *table) damage {
	col := pick(c, t.plainColumns())
	inAnySpelling(c, t, copyReplacing(t, map[*column]string{col: "'" + col.name + "'"}))
	return damage{name: col.name, lost: col.origin}
}

func moveWithoutColumn(c *chain, t *table) damage {
	col := pick(c, t.plainColumns())
	underANewName(c, t, copyOnly(without(t.columns, col)))
	return damage{name: col.name, lost: col.origin}
}

func forgetIndex(c *chain, t *table) damage {
	name := t.indexes[0].name
	t.indexes = t.indexes[1:]
	inAnySpelling(c, t, copyAll)
	return damage{name: name, lost: name}
}

func forgetTrigger(c *chain, t *table) damage {
	name := t.trigger
	t.trigger = ""
	inAnySpelling(c, t, copyAll)
	return damage{name: name, lost: name}
}
