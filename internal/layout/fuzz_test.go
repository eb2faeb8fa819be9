//go:build cgo

package layout_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/pressly/goose/v3"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// FuzzLayouts gives every layout any name and any text. No parser may panic
// or place a statement outside its file.
func FuzzLayouts(f *testing.F) {
	for _, sample := range samples {
		for name, text := range sample.files {
			f.Add(name, text)
		}
	}
	f.Add("1.undo.sql", "-- Up\nSELECT 1;\n/* down */\nSELECT 2;")
	f.Fuzz(func(t *testing.T, name, text string) {
		for _, tool := range append(layout.Names(), "") {
			fsys := fstest.MapFS{"0000_a.sql": {}}
			for _, name := range []string{name, "1_a.sql", "V1__a.sql", "2_b.up.sql", "3_c/up.sql", "3_c/metadata.toml", "20240101000000_d/migration.sql"} {
				if !strings.ContainsAny(name, "\x00\\") && !strings.Contains("/"+name+"/", "//") && !strings.Contains("/"+name, "/.") {
					fsys[name] = &fstest.MapFile{Data: []byte(text)}
				}
			}
			plan, err := migrator.Load(migrator.Options{FS: fsys, Layout: tool})
			if err != nil {
				continue
			}
			for _, m := range plan.Migrations {
				for _, script := range []*layout.Script{m.Up, m.Down} {
					checkPlaces(t, tool, script)
				}
			}
		}
	})
}

func checkPlaces(t *testing.T, tool string, script *layout.Script) {
	if script == nil {
		return
	}
	for st := range script.Statements() {
		if st.Line < 1 || st.Line > 1+strings.Count(script.Text, "\n") {
			t.Fatalf("%s: %q is on line %d", tool, st.SQL, st.Line)
		}
	}
}

// FuzzGoose holds our parser to goose's: a file that goose applies gives the same database here.
func FuzzGoose(f *testing.F) {
	for _, seed := range []string{
		"-- +goose Up\n" + makeA + fillA + "-- +goose Down\n" + dropA,
		"-- +goose NO TRANSACTION\n-- a remark\n\n--+goose up\nCREATE TABLE a(x); -- why\nCREATE VIEW v AS\n-- inside\nSELECT 'a;\n' ;\n",
		"-- +goose Up\n-- +goose StatementBegin\n" + makeA + "CREATE TRIGGER t AFTER INSERT ON a BEGIN\n SELECT 1;\nEND;\n-- +goose StatementEnd\n" + fillA,
		"-- +goose Up\n-- +goose ENVSUB ON\nCREATE TABLE ${UNSET:-a}(x DEFAULT '$$');\n-- +goose ENVSUB OFF\nINSERT INTO a VALUES ('$x');\n",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if read := layout.FromSQL(text).Up; read.Err != nil || read.Text != text {
			t.Skip("sqlsnap mends or refuses this way of saving on purpose")
		}
		fsys := fstest.MapFS{"1_a.sql": {Data: []byte(text)}}
		want, err := migrated(t, func(ctx context.Context, conn *sqlite.Conn) error {
			db := conn.DB()
			defer db.Close()
			provider, err := goose.NewProvider(goose.DialectSQLite3, db, fsys, goose.WithDisableGlobalRegistry(true))
			if err == nil {
				_, err = provider.Up(ctx)
			}
			return err
		})
		if err != nil {
			t.Skip(err)
		}
		got, err := migrated(t, func(ctx context.Context, conn *sqlite.Conn) error {
			plan, err := migrator.Load(migrator.Options{FS: fsys, Layout: "goose"})
			if err != nil {
				return err
			}
			return plan.Populate(ctx, conn)
		})
		if err != nil || got != want {
			t.Fatalf("got %q, %v\nwant %q", got, err, want)
		}
	})
}

func migrated(t *testing.T, migrate func(context.Context, *sqlite.Conn) error) (string, error) {
	conn, err := sqlite.Open(sqlite.Memory, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
	defer cancel()
	conn.StopOn(ctx)
	conn.DenyAttach()
	if err := migrate(ctx, conn); err != nil {
		return "", err
	}
	objects, err := conn.Query("SELECT sql FROM sqlite_master")
	rows, _ := conn.Query("SELECT * FROM a") // there may be no such table
	return fmt.Sprint(objects, rows), err
}
