package migrator

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pressly/goose/v3"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// GoMigration is a goose migration written in Go.
type GoMigration = goose.Migration

// loadGo returns the Go migrations of the options, and refuses a directory
// that has one more: a template without it would be wrong.
func loadGo(d *folder) (ms []*Migration, err error) {
	o := d.opts
	if len(o.Go) > 0 || o.RegisteredGo {
		err = withProvider(sqlite.Pool(sqlite.Memory, nil), o.Go, o.RegisteredGo, func(provider *goose.Provider) error {
			for _, source := range provider.ListSources() {
				name := fmt.Sprintf("Go migration %d", source.Version)
				ms = append(ms, gooseMigration(source.Version, name, goScript(o, name, source.Version), nil))
			}
			return nil
		})
		if err != nil && !errors.Is(err, goose.ErrNoMigrations) {
			return nil, fault.In(d.path, err)
		}
	}
	for _, name := range d.top(".go") {
		version, ok := gooseVersion(name)
		if ok && !strings.HasSuffix(name, "_test.go") && !slices.ContainsFunc(ms, func(m *Migration) bool { return m.id == version }) {
			up := &Script{File: d.pathOf(name), Err: goFileError(d.pathOf(name))}
			ms = append(ms, gooseMigration(version, name, up, nil))
		}
	}
	return ms, nil
}

func goFileError(path string) error {
	return fault.At(path, 0, "a Go migration, which only your own program can run").
		Fix("run that program with --exec, or in Go tests use sqlsnaptest.GoMigrations or sqlsnaptest.RegisteredGoMigrations")
}

func goScript(o *Options, name string, version int64) *Script {
	return &Script{File: name, blocks: []block{{}}, code: func(ctx context.Context, conn *sqlite.Conn) error {
		return withProvider(conn.DB(), o.Go, o.RegisteredGo, func(provider *goose.Provider) error {
			_, err := provider.ApplyVersion(ctx, version, true)
			return err
		})
	}}
}
