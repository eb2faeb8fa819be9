package sqlsnaptest

import (
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
)

// Option changes how a [Template] is built. Most match a flag of `sqlsnap build`.
type Option func(*config)

type config struct {
	migrator.Options
	plain   bool
	params  []string
	migrate func(path string) error // of FromFunc
}

// from anchors relative paths at base, if that is no longer the current directory.
func (c config) from(base string) migrator.Options {
	o := c.Options
	if now, _ := os.Getwd(); now == base {
		return o
	}
	o.Seeds = slices.Clone(o.Seeds)
	o.Extensions = slices.Clone(o.Extensions)
	paths := []*string{&o.Database, &o.Dir}
	for _, list := range [][]string{o.Seeds, o.Extensions} {
		for i := range list {
			paths = append(paths, &list[i])
		}
	}
	for _, path := range paths {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(base, *path)
		}
	}
	return o
}

// query returns the driver's parameters for a test's connections.
func (c config) query() (string, error) {
	params, err := url.ParseQuery(strings.Join(c.params, "&"))
	if err != nil {
		return "", fault.New("Params: %v", err).Fix("give a query such as _txlock=immediate&_loc=auto")
	}
	for key := range params {
		if !strings.HasPrefix(key, "_") {
			return "", fault.New("Params: %s would change which database is opened", key).Fix("leave it out; only go-sqlite3's parameters, which start with _, apply")
		}
	}
	if !params.Has("_fk") && !params.Has("_foreign_keys") {
		params.Set("_fk", "1")
	}
	return params.Encode(), nil
}

// Params opens each test's connections with go-sqlite3's parameters, such as
// "_txlock=immediate&_loc=auto". They do not apply while migrating.
func Params(query string) Option {
	return func(c *config) { c.params = append(c.params, strings.TrimPrefix(query, "?")) }
}

// Layout names the migration tool, in place of detecting it.
func Layout(name string) Option { return func(c *config) { c.Layout = name } }

// Table names the history table.
func Table(name string) Option { return func(c *config) { c.Table = name } }

// UserVersion keeps the history in PRAGMA user_version, and not in a table. It is
// "number" for the number in the last file's name, or "count" for how many files have run.
func UserVersion(holds string) Option { return func(c *config) { c.UserVersion = holds } }

// ForeignKeys says whether foreign keys are enforced while migrating. In a
// test's database they start on, unless [Params] says otherwise.
func ForeignKeys(on bool) Option { return func(c *config) { c.ForeignKeys = &on } }

// NoTxWrap puts no transaction around a migration.
func NoTxWrap() Option { return func(c *config) { c.NoTxWrap = true } }

// AllowAttach lets migrations reach other files with ATTACH and VACUUM INTO.
func AllowAttach() Option { return func(c *config) { c.AllowAttach = true } }

// To stops after the migration of that version.
func To(version string) Option { return func(c *config) { c.To = version } }

// Placeholder sets the value of Flyway's ${key}.
func Placeholder(key, value string) Option {
	return func(c *config) {
		if c.Placeholders == nil {
			c.Placeholders = map[string]string{}
		}
		c.Placeholders[key] = value
	}
}

// Seed runs .sql files, or folders of them, after the migrations.
func Seed(paths ...string) Option { return func(c *config) { c.Seeds = append(c.Seeds, paths...) } }

// LoadExtension loads a SQLite extension into every connection.
func LoadExtension(path string) Option {
	return func(c *config) { c.Extensions = append(c.Extensions, path) }
}

// Exec migrates with a shell command, which finds the file in $SQLSNAP_DB and
// $DATABASE_URL. The directory's files are then only the cache key. Each env
// is NAME=value, with {} for the path.
func Exec(command string, env ...string) Option {
	return func(c *config) { c.Exec, c.Env = command, env }
}

// NoRedirect lets the command of [Exec] open and write the project's own
// databases, which are otherwise guarded against it.
func NoRedirect() Option { return func(c *config) { c.NoRedirect = true } }

// GoMigration is a *goose.Migration, as goose.NewGoMigration makes.
type GoMigration = *migrator.GoMigration

// GoMigrations runs goose migrations written in Go, in order with the SQL ones.
func GoMigrations(migrations ...GoMigration) Option {
	return func(c *config) { c.Go = append(c.Go, migrations...) }
}

// RegisteredGoMigrations runs those that an imported package has added with
// goose.AddMigrationContext and the like.
func RegisteredGoMigrations() Option { return func(c *config) { c.RegisteredGo = true } }

// OnConnect calls hook on each new connection, while migrating too: the place
// to register the application's SQL functions. A connection may serve many
// tests, so the hook must not keep it or give it state of its own.
func OnConnect(hook func(*sqlite3.SQLiteConn) error) Option {
	return func(c *config) {
		earlier := c.Hook
		c.Hook = func(conn *sqlite3.SQLiteConn) error {
			if earlier != nil {
				if err := earlier(conn); err != nil {
					return err
				}
			}
			return hook(conn)
		}
	}
}

// Plain makes each database an ordinary temporary file, copied with the backup
// API, whose connections are the driver's own and are never reused. It is
// slower, and suits code that needs a *sqlite3.SQLiteConn from Conn.Raw.
func Plain() Option { return func(c *config) { c.plain = true } }
