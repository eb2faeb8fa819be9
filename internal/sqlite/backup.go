package sqlite

import (
	"context"
	"errors"
)

// CopyTo replaces dest's database with c's, through the backup API. dest must
// be untouched, or a differing page size fails the copy.
func (c *Conn) CopyTo(ctx context.Context, dest *Conn) error {
	const pagesPerStep = 4096
	if ctx.Done() == nil {
		return c.backup(ctx, dest, -1)
	}
	// Steps let ctx stop a long copy. Without a read transaction around them,
	// another process's commit would restart it, maybe forever.
	if err := c.Exec("SAVEPOINT copy; SELECT 1 FROM sqlite_master LIMIT 1"); err != nil {
		return err
	}
	return errors.Join(c.backup(ctx, dest, pagesPerStep), c.Exec("RELEASE copy"))
}

func (c *Conn) backup(ctx context.Context, dest *Conn, pages int) error {
	backup, err := dest.Driver.Backup("main", c.Driver, "main")
	if err != nil {
		return err
	}
	for done, left := false, -1; !done && err == nil; left = backup.Remaining() {
		done, err = backup.Step(pages)
		switch {
		case done || err != nil:
		case backup.Remaining() == left: // the driver hides SQLITE_BUSY
			err = errors.New("database is locked")
		default:
			err = context.Cause(ctx)
		}
	}
	if finish := backup.Finish(); finish != nil {
		return finish // has SQLite's message, where Step has only a code
	}
	return err
}

// SaveAs backs the database up into a new file.
func (c *Conn) SaveAs(ctx context.Context, path string) error {
	dest, err := Open(URI(path, "_sync=OFF", "_journal=OFF"), nil)
	if err != nil {
		return err
	}
	defer dest.Close()
	return c.CopyTo(ctx, dest)
}
