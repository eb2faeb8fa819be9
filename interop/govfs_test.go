package interop

import (
	"errors"
	"io"
	"os"
	"testing"
	"time"

	"github.com/psanford/sqlite3vfs"

	"github.com/sqlsnap/sqlsnap/internal/bench"
	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/sqlsnaptest"
)

// goVFS is the least that a VFS in Go can do: one file of a fixed size, and no locks.
type goVFS struct{ data []byte }

func (v *goVFS) Open(_ string, flags sqlite3vfs.OpenFlag) (sqlite3vfs.File, sqlite3vfs.OpenFlag, error) {
	return v, flags, nil
}

func (v *goVFS) ReadAt(p []byte, at int64) (int, error) {
	if n := copy(p, v.data[at:]); n < len(p) {
		return n, io.EOF
	}
	return len(p), nil
}

func (v *goVFS) WriteAt(p []byte, at int64) (int, error)              { return copy(v.data[at:], p), nil }
func (v *goVFS) FileSize() (int64, error)                             { return int64(len(v.data)), nil }
func (*goVFS) Delete(string, bool) error                              { return nil }
func (*goVFS) Access(string, sqlite3vfs.AccessFlag) (bool, error)     { return false, nil }
func (*goVFS) FullPathname(name string) string                        { return name }
func (*goVFS) Close() error                                           { return nil }
func (*goVFS) Truncate(int64) error                                   { return nil }
func (*goVFS) Sync(sqlite3vfs.SyncType) error                         { return nil }
func (*goVFS) Lock(sqlite3vfs.LockType) error                         { return nil }
func (*goVFS) Unlock(sqlite3vfs.LockType) error                       { return nil }
func (*goVFS) CheckReservedLock() (bool, error)                       { return false, nil }
func (*goVFS) SectorSize() int64                                      { return 512 }
func (*goVFS) DeviceCharacteristics() sqlite3vfs.DeviceCharacteristic { return 0 }

// BenchmarkVFSLanguage weighs a VFS in Go against ours in C, on one committed
// write. The Go interface has no shared memory, so neither uses WAL here.
func BenchmarkVFSLanguage(b *testing.B) {
	path := sqlsnaptest.FromDir("../migrations").File(b)
	data, err := os.ReadFile(path)
	must(b, errors.Join(err, sqlite3vfs.RegisterVFS("go", &goVFS{data})))
	inGo, err := sqlite.Open("file:/go.db?vfs=go", nil)
	must(b, err)
	defer inGo.Close()
	image, err := cow.Load(path)
	must(b, err)
	defer image.Close()
	inC, err := image.Open(nil)
	must(b, err)
	defer inC.Close()

	var jobs []func() error
	for _, conn := range []*sqlite.Conn{inC, inGo} {
		must(b, conn.Exec("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF"))
		jobs = append(jobs, func() error { return conn.Exec("UPDATE venues SET address = random()") })
	}
	times, err := bench.Interleave(b.Context(), 2*time.Second, jobs...)
	must(b, err)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(times[0].Median().Seconds()*1e6, "c-µs")
	b.ReportMetric(times[1].Median().Seconds()*1e6, "go-µs")
}
