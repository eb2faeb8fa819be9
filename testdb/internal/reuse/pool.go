// Package reuse keeps SQLite connections, with their parsed schema, from one test to the next.
//
// A test's path holds an ordinary copy of the template. The kept connections are
// open on a second, hidden copy, which takes the first one's place only while the
// test has a connection through the wrapper. Two rules follow:
//
//  1. A test that does not open its file through the wrapper never meets a kept connection.
//  2. Kept connections are closed only beside one that the test has open, or after
//     the test. So giving them up never checkpoints or removes the test's files.
//
// [Slot] has the states. Whatever cannot be undone costs the connections, and nothing else.
package reuse

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/sqlsnap/sqlsnap/testdb/internal/dbfile"
	"github.com/sqlsnap/sqlsnap/testdb/internal/scratch"
)

// innerFolder gives a test the folder above its database's too.
const innerFolder = "db"

var (
	errNoWrapper = errors.New("testdb.Driver and testdb.Wrap had not been called before Path")
	errTooMany   = errors.New("too many databases were in use at once")
)

var (
	sparesMu sync.Mutex
	resting  []*spare // the longest unused first
	spares   int      // resting or lent

	lent sync.Map // each running test's path, to its *Slot
)

// maxSpares bounds the descriptors and memory that all templates keep.
func maxSpares() int { return 14 + runtime.GOMAXPROCS(0) }

// Pool hands out the slots of one template.
type Pool struct {
	image     dbfile.Image
	name      string
	mode      fs.FileMode
	schema    atomic.Pointer[schema] // nil until a connection has read it
	contested atomic.Bool
}

// spare is what passes from one test to the next.
type spare struct {
	pool  *Pool
	place string // where the test chose to have its files
	files *files
	idle  []*session
}

// NewPool returns a pool of files with the given base name and mode.
func NewPool(image dbfile.Image, name string, mode fs.FileMode) *Pool {
	return &Pool{image: image, name: name, mode: mode}
}

func (p *Pool) inWAL() bool { return p.image.Header().InWAL() }

// Lend returns a copy of the template for one test.
func (p *Pool) Lend() (*Slot, error) {
	s := &Slot{pool: p, active: map[*conn]bool{}}
	s.spare, s.folder, s.obstacle = p.linkSpare()
	if s.obstacle != nil {
		s.state = givenUp
		if err := s.copyPlainly(); err != nil {
			return nil, err
		}
	}
	s.path = filepath.Join(s.folder, innerFolder, p.name)
	lent.Store(s.path, s)
	return s, nil
}

func (s *Slot) copyPlainly() (err error) {
	if s.plain, err = scratch.New(len(s.pool.image)); err != nil {
		return err
	}
	s.folder = s.plain.Path
	if err := s.pool.image.WriteFile(filepath.Join(s.folder, innerFolder, s.pool.name), s.pool.mode); err != nil {
		s.plain.Remove()
		return err
	}
	return nil
}

// linkSpare gives a spare's folder a name that no earlier test has had.
func (p *Pool) linkSpare() (found *spare, link string, err error) {
	if !anyWrapper.Load() {
		return nil, "", errNoWrapper
	}
	place := os.Getenv(scratch.Variable)
	for found = p.wake(place); found != nil; found = p.wake(place) {
		if link, err = found.files.link(); err == nil {
			return found, link, nil
		}
		found.destroy()
	}
	if found, err = p.newSpare(place); err != nil {
		return nil, "", err
	}
	if link, err = found.files.link(); err != nil {
		found.destroy()
		return nil, "", errors.New("the folder cannot have symbolic links")
	}
	return found, link, nil
}

// wake takes the spare of p that was used last.
func (p *Pool) wake(place string) *spare {
	sparesMu.Lock()
	defer sparesMu.Unlock()
	for i := len(resting) - 1; i >= 0; i-- {
		if s := resting[i]; s.pool == p && s.place == place {
			resting = append(resting[:i], resting[i+1:]...)
			return s
		}
	}
	return nil
}

func (p *Pool) newSpare(place string) (*spare, error) {
	evicted, err := makeRoom()
	if err != nil {
		return nil, err
	}
	if evicted != nil {
		evicted.destroy()
	}
	f, err := createFiles(p)
	if err != nil {
		freeRoom()
		return nil, err
	}
	return &spare{pool: p, place: place, files: f}, nil
}

// makeRoom counts one more spare. The caller destroys the one that has to go for it.
func makeRoom() (evicted *spare, err error) {
	sparesMu.Lock()
	defer sparesMu.Unlock()
	if spares >= maxSpares() {
		if len(resting) == 0 {
			return nil, errTooMany
		}
		evicted = resting[0]
		resting = resting[1:]
	}
	spares++
	return evicted, nil
}

func freeRoom() {
	sparesMu.Lock()
	defer sparesMu.Unlock()
	spares--
}

func (s *spare) rest() {
	s.files.folder.RemoveAtExit()
	sparesMu.Lock()
	defer sparesMu.Unlock()
	resting = append(resting, s)
}

// destroy removes the files first, so that the names by which SQLite tidies up lead nowhere.
func (s *spare) destroy() {
	s.files.remove()
	s.closeIdle()
	freeRoom()
}

func (s *spare) closeIdle() {
	for _, idle := range s.idle {
		_ = idle.inner.Close() // its user closed it without error long ago
	}
	s.idle = nil
}
