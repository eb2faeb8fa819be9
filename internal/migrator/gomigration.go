package migrator

import (
	"context"
	"errors"

	"github.com/pressly/goose/v3"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// GoMigration is a goose migration written in Go.
type GoMigration = goose.Migration

func (o *Options) inGo() bool { return len(o.Go) > 0 || o.RegisteredGo }

func (o *Options) goVersions() (versions []int64, err error) {
	if !o.inGo() {
		return nil, nil
	}
	err = withProvider(sqlite.Pool(sqlite.Memory, nil), o.Go, o.RegisteredGo, func(provider *goose.Provider) error {
		for _, source := range provider.ListSources() {
			versions = append(versions, source.Version)
		}
		return nil
	})
	if errors.Is(err, goose.ErrNoMigrations) {
		return nil, nil
	}
	return versions, fault.In(o.Dir, err)
}

func (o *Options) runGo(ctx context.Context, conn *sqlite.Conn, version int64) error {
	return withProvider(conn.DB(), o.Go, o.RegisteredGo, func(provider *goose.Provider) error {
		_, err := provider.ApplyVersion(ctx, version, true)
		return err
	})
}
