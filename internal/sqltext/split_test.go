//go:build cgo

package sqltext_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func TestSplit(t *testing.T) {
	trigger := "CREATE TEMP TRIGGER t AFTER INSERT ON a BEGIN SELECT CASE 1 WHEN 1 THEN 2 END; DELETE FROM a; END;"
	for name, c := range map[string]struct {
		text string
		want []sqltext.Statement
	}{
		"semicolons in quotes":    {"SELECT ';', \"a;\", `b;`, [c;];\nSELECT 'it''s;';", []sqltext.Statement{{"SELECT ';', \"a;\", `b;`, [c;];", 1}, {"SELECT 'it''s;';", 2}}},
		"comments":                {"-- a; b\n/* c;\n*/ SELECT 1; -- d;", []sqltext.Statement{{"SELECT 1;", 3}}},
		"a trigger stays whole":   {trigger + "\nSELECT 1;", []sqltext.Statement{{trigger, 1}, {"SELECT 1;", 2}}},
		"no last semicolon":       {";;\nSELECT 1", []sqltext.Statement{{"SELECT 1", 2}}},
		"an unclosed string":      {"SELECT 'a; SELECT 2;", []sqltext.Statement{{"SELECT 'a; SELECT 2;", 1}}},
		"a column called trigger": {"CREATE TABLE a(trigger);SELECT 1;", []sqltext.Statement{{"CREATE TABLE a(trigger);", 1}, {"SELECT 1;", 1}}},
		"nothing":                 {" -- only this", nil},
	} {
		t.Run(name, func(t *testing.T) {
			if got := sqltext.Split(c.text, 1); !reflect.DeepEqual(got, c.want) {
				t.Errorf("got %#v\nwant %#v", got, c.want)
			}
		})
	}
}

func TestUnixLinesSparesStrings(t *testing.T) {
	got := sqltext.UnixLines("-- a\r\nSELECT 'x\r\ny', /* b\r\n*/\r\n1;")
	if want := "-- a\nSELECT 'x\r\ny', /* b\n*/\n1;"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLiteralsReadBack(t *testing.T) {
	conn := memory(t)
	want := sqlite.Row{nil, int64(-7), 1.0, 2.5e-300, "it's\x00\n", []byte{0, 255}}
	rows, err := conn.Query("SELECT " + sqltext.Literals(want...))
	if err != nil || !reflect.DeepEqual(rows[0], want) {
		t.Errorf("got %#v, %v", rows, err)
	}
}

func memory(tb testing.TB) *sqlite.Conn {
	conn, err := sqlite.Open(sqlite.Memory, nil)
	if err != nil {
		tb.Fatal(err)
	}
	conn.DenyAttach()
	tb.Cleanup(conn.Close)
	return conn
}

// FuzzSplit holds the splitter to SQLite: what compiles whole compiles in pieces.
func FuzzSplit(f *testing.F) {
	for _, seed := range []string{
		"SELECT 1; SELECT ';' -- ;\n;", "/* ; */ SELECT [a;] FROM (SELECT 1 AS \"a;\");\r\n",
		"CREATE TRIGGER t AFTER INSERT ON a BEGIN SELECT 1; END; SELECT x'00', 1e+3",
		"EXPLAIN CREATE TEMP TRIGGER t BEFORE DELETE ON a BEGIN SELECT CASE WHEN 1 THEN 2 END; END;",
	} {
		f.Add(seed)
	}
	conn := memory(f)
	if err := conn.Exec("CREATE TABLE a(x)"); err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var scanned, pieces, code strings.Builder
		for token := range sqltext.Scan(text) {
			scanned.WriteString(token.Text)
			if token.Kind > sqltext.Comment && !token.Is(";") {
				code.WriteString(token.Text)
			}
		}
		if scanned.String() != text {
			t.Fatalf("the tokens add up to %q", scanned.String())
		}
		valid := !strings.Contains(text, "\x00") && !strings.Contains(strings.ToLower(text), "pragma") && conn.Compile(text) == nil
		for _, st := range sqltext.Split(text, 1) {
			for token := range sqltext.Code(st.SQL) {
				if !token.Is(";") {
					pieces.WriteString(token.Text)
				}
			}
			if valid && conn.Compile(st.SQL) != nil {
				t.Fatalf("the piece %q does not compile", st.SQL)
			}
		}
		if pieces.String() != code.String() {
			t.Fatalf("the statements hold %q of %q", pieces.String(), code.String())
		}
		if once := sqltext.UnixLines(text); sqltext.UnixLines(once) != once {
			t.Fatalf("UnixLines is not done after one pass: %q", once)
		}
	})
}
