// Package reuse keeps SQLite connections, with their parsed schema, from one test to the next.
//
// A [Slot] is a copy of the template and the connections that are open on it.
// A test reaches it by a symbolic link of its own. Afterwards the template's
// bytes are written back in a way that makes each connection drop its cached
// pages. Whatever cannot be undone spoils the slot: its connections are closed
// as soon as their users are done, and its folder goes with the test.
package reuse

import (
	"sync"
	"sync/atomic"

	"github.com/sqlsnap/sqlsnap/testdb/internal/dbfile"
)

// maxResting bounds the descriptors and memory that all templates keep.
const maxResting = 32

var (
	restingMu sync.Mutex
	resting   []*Slot // the longest unused first

	lent   sync.Map // each running test's path, to its *Slot
	copies sync.Map // or to its *Pool, if it got a plain copy
)

// Pool hands out the slots of one template.
type Pool struct {
	image  dbfile.Image
	name   string
	schema atomic.Pointer[schema] // nil until a connection has read it
	// unwanted is set while tests open their files without the wrapper, and would gain nothing.
	unwanted atomic.Bool
}

// NewPool returns a pool of files with the given base name.
func NewPool(image dbfile.Image, name string) *Pool {
	return &Pool{image: image, name: name}
}

// Lend returns a slot for one test, or nil if no connection could be kept on it.
func (p *Pool) Lend() *Slot {
	if !anyRegistered.Load() || p.unwanted.Load() {
		return nil
	}
	for s := p.wake(); s != nil; s = p.wake() {
		if s.lend() == nil {
			return s
		}
		s.destroy()
	}
	s, err := newSlot(p)
	if err != nil {
		countDrop(err.Error())
		return nil
	}
	return s
}

// Track has slots lent again, should the wrapper be asked for this plain copy.
func (p *Pool) Track(path string) (forget func()) {
	copies.Store(path, p)
	return func() { copies.Delete(path) }
}

// wake takes the slot of p that was used last.
func (p *Pool) wake() *Slot {
	restingMu.Lock()
	defer restingMu.Unlock()
	for i := len(resting) - 1; i >= 0; i-- {
		if s := resting[i]; s.pool == p {
			resting = append(resting[:i], resting[i+1:]...)
			return s
		}
	}
	return nil
}

func rest(s *Slot) {
	restingMu.Lock()
	defer restingMu.Unlock()
	resting = append(resting, s)
	if len(resting) > maxResting {
		resting[0].destroy()
		resting = resting[1:]
	}
}
