//go:build cgo

package cow

import (
	"database/sql"
	"sync"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// maxIdle bounds the memory that a burst of parallel tests leaves behind.
const maxIdle = 32

// Setup is how a pool's connections are opened.
type Setup struct {
	Params          string      // the driver's, as a query
	Hook            sqlite.Hook // may be nil
	LoadsExtensions bool
}

// Pool hands out databases that all start as one image.
type Pool struct {
	image  *Image
	setup  Setup
	survey *survey

	mu     sync.Mutex
	idle   []*link
	closed bool
}

// NewPool takes over the image, and puts it into WAL mode.
func NewPool(image *Image, setup Setup) (*Pool, error) {
	image.useWAL()
	survey, err := takeSurvey(image, setup)
	if err != nil {
		image.Close()
		return nil, err
	}
	return &Pool{image: image, setup: setup, survey: survey}, nil
}

// Image is the state in which each database starts.
func (p *Pool) Image() *Image { return p.image }

// Get returns a database that the caller must release.
func (p *Pool) Get() (*DB, error) {
	d, err := p.take()
	if err != nil {
		return nil, err
	}
	d.SQL = sql.OpenDB(sqlite.Connector(d.connect))
	return d, nil
}

// Open is like Get, for a database that ends with its Close.
func (p *Pool) Open() (*sql.DB, error) {
	d, err := p.take()
	if err != nil {
		return nil, err
	}
	return sql.OpenDB(sqlite.Owner{Connector: d.connect, Release: d.release}), nil
}

func (p *Pool) take() (*DB, error) {
	if l := p.pop(); l != nil {
		return &DB{pool: p, store: l.store, parked: l}, nil
	}
	s, err := p.image.newStore()
	if err != nil {
		return nil, err
	}
	return &DB{pool: p, store: s}, nil
}

func (p *Pool) pop() *link {
	p.mu.Lock()
	defer p.mu.Unlock()
	last := len(p.idle) - 1
	if last < 0 {
		return nil
	}
	l := p.idle[last]
	p.idle[last] = nil
	p.idle = p.idle[:last]
	return l
}

func (p *Pool) push(l *link) (kept bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed || len(p.idle) == maxIdle {
		return false
	}
	p.idle = append(p.idle, l)
	return true
}

// Close frees the pool. Databases in use keep working.
func (p *Pool) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, l := range p.idle {
		l.close()
		l.store.release()
	}
	p.idle = nil
	p.closed = true
	p.image.Close()
}
