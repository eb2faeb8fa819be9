//go:build cgo

package cow

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// survey is what reuse needs to know of a template and its new connections.
type survey struct {
	reusable      bool
	schemaVersion int64
	pragmas       map[string]string
	hasFTS4       bool

	stateful, cached cText // as a session has them
	noop             cText // a DELETE of no rows
	refresh          cText // a query that opens each FTS5 table but reads none; or nil
}

// cText ends in a NUL.
type cText []byte

func newCText(text string) cText { return append([]byte(text), 0) }

func lines(names []string) cText { return newCText(strings.Join(names, "\n") + "\n") }

func takeSurvey(image *Image, setup Setup) (*survey, error) {
	conn, err := image.open(setup.Params, setup.Hook)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	objects, err := schema.Read(conn)
	if err != nil {
		return nil, err
	}
	added, err := addedByHook(conn, setup)
	if err != nil {
		return nil, err
	}
	s := &survey{
		// The authorizer never sees a statement from the driver's cache.
		reusable: !strings.Contains(setup.Params, "_stmt_cache_size"),
		stateful: lines(append(added, "fts3_tokenizer", "load_extension", "sqlite_dbpage")),
		noop:     findNoop(conn, objects),
	}
	s.readVirtualTables(objects)
	s.readExpressions(objects, added)
	if s.schemaVersion, err = sqlite.Int(conn, "PRAGMA schema_version"); err != nil {
		return nil, err
	}
	return s, s.readPragmas(conn)
}

func (s *survey) readPragmas(conn *sqlite.Conn) error {
	s.pragmas = map[string]string{}
	for _, name := range slices.Concat(sqlite.Settings, sqlite.Modes) {
		value, err := conn.Pragma(name)
		if err != nil {
			return err
		}
		s.pragmas[name] = value
	}
	return nil
}

func (s *survey) readVirtualTables(objects schema.Schema) {
	cached := []string{"sqlite_stat1", "sqlite_stat4"}
	var opening []string
	for _, o := range objects {
		switch module, _ := o.Module(); {
		case module == "fts5":
			cached = append(cached, o.Name+"_config")
			opening = append(opening, "(SELECT 1 FROM sqlite_master AS m CROSS JOIN main."+sqltext.Ident(o.Name)+" WHERE m.rowid = 0)")
		case module == "fts3", module == "fts4":
			s.hasFTS4 = true
		case o.IsVirtual() && !schema.IsBuiltin(module):
			s.reusable = false // a module from an extension may remember anything
		}
	}
	s.cached = lines(cached)
	if opening != nil {
		s.refresh = newCText("SELECT " + strings.Join(opening, ", "))
	}
}

// readExpressions finds what the schema does out of the authorizer's sight.
func (s *survey) readExpressions(objects schema.Schema, stateful []string) {
	for _, o := range objects {
		if o.Type == "trigger" && s.hasFTS4 && setsSearchOption(o.SQL) {
			s.reusable = false
		}
		if len(stateful) > 0 && o.Type != "trigger" && o.Type != "view" && calls(o.SQL, stateful) {
			s.reusable = false
		}
	}
}

func calls(sql string, functions []string) bool {
	code := sqltext.Tokenize(sql)
	for i, t := range code {
		if code.At(i+1).Is("(") && slices.Contains(functions, sqltext.Fold(t.Value())) {
			return true
		}
	}
	return false
}

func findNoop(conn *sqlite.Conn, objects schema.Schema) cText {
	for _, table := range objects.Stored() {
		noop := "DELETE FROM main." + sqltext.Ident(table.Name) + " WHERE 0"
		if conn.Compile(noop) == nil {
			return newCText(noop)
		}
	}
	return newCText("")
}

// addedByHook lists the functions and modules that may keep state in a connection.
// A hook's word that a function is pure is taken; extensions give theirs too freely.
func addedByHook(conn *sqlite.Conn, setup Setup) ([]string, error) {
	if setup.Hook == nil {
		return nil, nil
	}
	bare, err := sqlite.Open(sqlite.Memory, nil)
	if err != nil {
		return nil, err
	}
	defer bare.Close()
	const deterministic = 0x800
	trusted := deterministic
	if setup.LoadsExtensions {
		trusted = 0
	}
	query := fmt.Sprintf(`SELECT lower(name) FROM pragma_function_list WHERE NOT builtin AND flags & %d = 0
		UNION SELECT lower(name) FROM pragma_module_list WHERE name NOT GLOB 'pragma_*'`, trusted)
	usual, err := bare.Query(query)
	if err != nil {
		return nil, err
	}
	all, err := conn.Query(query)
	var added []string
	for _, row := range all {
		if !slices.ContainsFunc(usual, func(known sqlite.Row) bool { return known.Text(0) == row.Text(0) }) {
			added = append(added, row.Text(0))
		}
	}
	return added, err
}

// rowCommands are the full-text commands that change only rows.
var rowCommands = []string{"'delete'", "'delete-all'", "'rebuild'", "'optimize'", "'integrity-check'"}

// setsSearchOption knows INSERT INTO t(t) VALUES (…). FTS4 keeps such an option in
// the connection, even if it is rolled back, and the authorizer sees only an insert.
func setsSearchOption(sql string) bool {
	code := sqltext.Tokenize(sql)
	for i, t := range code {
		if !t.Is("INTO") {
			continue
		}
		at := i + 1
		if code.At(at + 1).Is(".") {
			at += 2
		}
		table := code.At(at).Value()
		if code.At(at + 1).Is("AS") {
			at += 2
		}
		columns := code.Group(at + 1)
		isCommand := slices.ContainsFunc(columns, func(c sqltext.Token) bool { return strings.EqualFold(c.Value(), table) })
		closing := at + len(columns) + 2
		values := code.Group(closing + 2) // past VALUES
		if isCommand && !slices.Contains(rowCommands, values.At(0).Text) {
			return true
		}
	}
	return false
}
