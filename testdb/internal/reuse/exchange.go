package reuse

import (
	"bytes"
	"errors"
	"os"

	"github.com/sqlsnap/sqlsnap/testdb/internal/dbfile"
)

var (
	errOpenElsewhere = errors.New("the file was open elsewhere")
	errContested     = errors.New("a test opened its file with and without the wrapper at the same moment")
	errChanged       = errors.New("the file had been changed past the wrapper")
	errBypassed      = errors.New("the file was opened without testdb.Driver")
)

// logFiles are the endings of the files that go with a database in WAL mode.
var logFiles = []string{"-wal", "-shm"}

// activity is what any process has done to a spare's files.
type activity struct {
	opens   int  // of the kept copy
	touched bool // the file at the path, or a log file, was closed, moved or removed
	lost    bool // the kernel dropped events
}

// show puts the kept copy in the place of the ordinary one, if nobody could tell.
func (f *files) show(path string) error {
	if f.pool.contested.Load() {
		return errContested
	}
	release, err := lease(f.ordinary.File)
	if err != nil {
		return err
	}
	defer release()
	if err := f.checkUnchanged(path); err != nil {
		return err
	}
	if err := f.moveLog(f.kept.hiddenAt, f.path); err != nil {
		return errReplaced
	}
	err = f.exchange(f.ordinary, f.kept)
	if err == nil && isLeaseWanted(f.ordinary.File) {
		err = f.pool.noteContest()
		_ = f.exchange(f.kept, f.ordinary) // the same has just worked the other way
	}
	if err != nil {
		_ = f.moveLog(f.path, f.kept.hiddenAt) // likewise
		return err
	}
	f.used = true
	f.watch.forgetTouches()
	return nil
}

// checkUnchanged also passes on the ordinary copy's mode, which a constructor may have set.
func (f *files) checkUnchanged(path string) error {
	ordinary, err := f.ordinary.statAt(path)
	if err != nil {
		return err
	}
	kept, err := f.kept.statAt(f.kept.hiddenAt)
	if err != nil {
		return err
	}
	if size := kept.Size(); ordinary.Size() != size || !bytes.Equal(f.ordinary.view[:size], f.kept.view[:size]) {
		return errChanged
	}
	for _, ending := range dbfile.Sidecars {
		if _, err := os.Lstat(f.path + ending); err == nil {
			return errors.New("a " + ending + " file lay beside the file")
		}
	}
	if ordinary.Mode() != kept.Mode() {
		return f.kept.Chmod(ordinary.Mode())
	}
	return nil
}

// checkUndisturbed finds what went past the wrapper while the kept copy was shown.
// Any other opening counts: it may still be open, and if closed it has dropped our locks.
func (f *files) checkUndisturbed(path string) error {
	seen := f.watch.activity()
	if seen.lost || seen.opens > f.opens {
		return errBypassed
	}
	if seen.touched {
		return errors.New("the file or its log was read, moved or removed while it was open")
	}
	_, err := f.kept.statAt(path)
	return err
}

// hide gives the ordinary copy the test's commits, and its place again. The log must have been checkpointed.
func (f *files) hide() error {
	kept, err := f.kept.Stat()
	if err != nil {
		return err
	}
	if err := f.checkHideable(kept.Size()); err != nil {
		return err
	}
	// With the lease, whoever opens the path waits until the log has gone too.
	release, err := lease(f.ordinary.File)
	if err != nil {
		return err
	}
	defer release()
	if _, err := f.ordinary.become(f.kept.view[:kept.Size()], kept.Mode()); err != nil {
		return errors.New("the folder is full")
	}
	if err := f.exchange(f.kept, f.ordinary); err != nil {
		return err
	}
	if f.wasBypassed() {
		err = f.pool.noteContest()
	} else if f.moveLog(f.path, f.kept.hiddenAt) != nil {
		err = errReplaced
	}
	if err != nil {
		_ = f.exchange(f.ordinary, f.kept) // the same has just worked the other way
	}
	return err
}

func (f *files) checkHideable(size int64) (err error) {
	switch h := f.header(); {
	case f.logSize() > 0:
		return errors.New("the log could not be checkpointed")
	case h.InWAL() != f.pool.inWAL():
		return errJournalMode
	case h.SchemaVersion() != f.pool.image.Header().SchemaVersion():
		return errSchema // two schemas could share a version, once the file has been put back
	case size > int64(len(f.kept.view)):
		return errors.New("the database grew by more than 8 MB")
	case h.InWAL() && f.index == nil:
		if f.index, err = os.OpenFile(f.path+"-shm", os.O_RDWR, 0); err != nil {
			return errors.New("the log has no -shm file")
		}
	}
	return nil
}

// noteContest ends the exchanges of a template. An open that has looked the name up but not yet
// reached the file escapes both the lease and the watch, and such a suite would meet that in time.
func (p *Pool) noteContest() error {
	p.contested.Store(true)
	return errContested
}

// exchange never leaves the path without a file.
func (f *files) exchange(out, in *database) error {
	if os.Link(f.path, out.hiddenAt) != nil {
		return errReplaced
	}
	if rename(in.hiddenAt, f.path) != nil {
		_ = os.Remove(out.hiddenAt)
		return errReplaced
	}
	return nil
}

// moveLog takes the kept copy's log files from one name of the database to the other.
func (f *files) moveLog(from, to string) error {
	if f.index == nil {
		return nil
	}
	for _, ending := range logFiles {
		if err := rename(from+ending, to+ending); err != nil {
			return err
		}
	}
	return nil
}

func (f *files) wasBypassed() bool { return f.watch.activity().opens > f.opens }
