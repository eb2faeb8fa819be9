package clone

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/rogpeppe/go-internal/robustio"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// A template up to this size is read once. A larger one is streamed
// for each clone, so memory stays bounded.
const piece = 32 << 20

// source is an open template. The descriptor pins it, so a rebuild that
// renames another file into its place does not disturb the copies, or on Windows waits.
type source struct {
	path     string
	file     *os.File
	info     os.FileInfo
	header   sqlite.Header
	mode     os.FileMode
	contents func() ([]byte, error)
	copied   atomic.Bool // the file system refused a reflink
	backedUp bool
}

func openSource(path string) (*source, error) {
	info, err := os.Stat(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, fault.From(fault.Read(path, err)).Fix("`sqlsnap build` makes a template")
	} else if err != nil {
		return nil, fault.Read(path, err)
	}
	if !info.Mode().IsRegular() {
		return nil, fault.At(path, 0, "not a SQLite database").Fix("give a database file; `sqlsnap build` makes one from migrations")
	}
	// No more readable than the template, but writable even if that is not.
	s := &source{path: path, mode: info.Mode().Perm()&0o666 | 0o600}
	return s, s.open(path)
}

func (s *source) open(path string) (err error) {
	if s.file, err = openPatiently(path); err != nil {
		return fault.Read(path, err)
	}
	if s.header, err = sqlite.ReadHeader(s.file); err == nil {
		s.info, err = s.file.Stat()
	}
	if err != nil {
		s.close()
		return err
	}
	s.contents = sync.OnceValues(func() ([]byte, error) {
		data := make([]byte, s.size())
		_, err := s.file.ReadAt(data, 0)
		return data, err
	})
	return nil
}

// openPatiently outlasts the moment in which Windows refuses a file that a build is renaming.
func openPatiently(path string) (*os.File, error) {
	const attempts = 200
	for range attempts - 1 {
		if f, err := os.Open(path); !robustio.IsEphemeralError(err) {
			return f, err
		}
		time.Sleep(2 * time.Millisecond)
	}
	return os.Open(path)
}

func (s *source) close()      { _ = s.file.Close() }
func (s *source) size() int64 { return s.info.Size() }

func (s *source) method() string {
	switch {
	case s.backedUp:
		return "backup"
	case s.copied.Load():
		return "copy"
	}
	return "reflink"
}

// consistently runs copyAll on bytes that are one state of the database: the
// file's if nothing writes it meanwhile, or else those of a backup in dir.
func (s *source) consistently(ctx context.Context, dir string, copyAll func() error) error {
	if !s.header.InUse(s.path) {
		err := s.header.CheckSize(s.path, s.size())
		if err == nil {
			err = copyAll()
		}
		if !s.changed() {
			return err
		}
	}
	s.close() // first, since closing any descriptor drops the process's locks on the file
	path := filepath.Join(dir, "backup")
	if err := backup(ctx, s.path, path); err != nil {
		return fault.In(s.path, err)
	}
	if err := s.open(path); err != nil {
		return err
	}
	s.backedUp = true
	return copyAll()
}

func (s *source) changed() bool {
	header, err := sqlite.ReadHeader(s.file)
	info, statErr := s.file.Stat()
	return err != nil || statErr != nil || header != s.header || !info.ModTime().Equal(s.info.ModTime()) || s.header.InUse(s.path)
}

func backup(ctx context.Context, from, to string) error {
	src, err := sqlite.OpenExisting(from, nil)
	if sqlite.NeedsRecovery(err) {
		return recovered(sqlite.Resolve(from), to)
	} else if err != nil {
		return err
	}
	defer src.Close()
	return src.SaveAs(ctx, to)
}

// recovered finishes in a copy what a crash left half done, which a reader may not do in place.
func recovered(from, to string) error {
	for _, ending := range []string{"", "-journal", "-wal"} {
		if err := copyFile(from+ending, to+ending); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	conn, err := sqlite.Open(sqlite.URI(to), nil)
	if err != nil {
		return err
	}
	defer conn.Close()
	return conn.Exec("SELECT 1 FROM sqlite_master; PRAGMA wal_checkpoint(TRUNCATE)")
}

func copyFile(from, to string) error {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Close())
}

func (s *source) copyTo(ctx context.Context, path string, wrote func(int64)) error {
	if !s.copied.Load() {
		if reflink(s.file, path, s.mode) == nil {
			wrote(s.size())
			return nil
		}
		s.copied.Store(true)
	}
	out, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC|syscall.O_NONBLOCK, s.mode) // spares package os four system calls
	if err != nil {
		return err
	}
	return errors.Join(s.fill(ctx, out, wrote), out.Close())
}

func (s *source) fill(ctx context.Context, out *os.File, wrote func(int64)) error {
	if s.size() <= piece {
		data, err := s.contents()
		if err != nil {
			return fault.Read(s.path, err)
		}
		_, err = out.Write(data)
		wrote(s.size())
		return err
	}
	buffer := make([]byte, 1<<20)
	for at := int64(0); at < s.size() && ctx.Err() == nil; at += piece {
		want := min(piece, s.size()-at)
		n, err := io.CopyBuffer(struct{ io.Writer }{out}, io.NewSectionReader(s.file, at, want), buffer)
		if err != nil {
			return err
		} else if n < want {
			return fault.Read(s.path, io.ErrUnexpectedEOF)
		}
		wrote(n)
	}
	return nil // parallel reports the end of ctx
}
