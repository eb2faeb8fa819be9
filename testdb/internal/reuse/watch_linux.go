package reuse

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"unsafe"
)

// One inotify instance serves the process, since a user may have only 128.
var notify struct {
	once sync.Once
	fd   int
	err  error

	mu      sync.Mutex
	watches map[int32]*watch
	buffer  [512]uint64 // aligned for the events
}

// watch sees what any process does to the kept copy. Locks cannot tell that: an
// idle connection to a rollback-journal database holds none.
type watch struct {
	file, folder int
	name         string // of the database in the folder
	seen         activity
}

const touches = syscall.IN_CLOSE | syscall.IN_DELETE | syscall.IN_MOVE

func startWatching() error {
	notify.once.Do(func() {
		notify.watches = map[int32]*watch{}
		notify.fd, notify.err = syscall.InotifyInit1(syscall.IN_CLOEXEC | syscall.IN_NONBLOCK)
	})
	if notify.err != nil {
		return fmt.Errorf("inotify is not available: %w", notify.err)
	}
	return nil
}

// newWatch takes where the kept copy lies now, and where it will be shown.
func newWatch(kept, path string) (*watch, error) {
	notify.mu.Lock()
	defer notify.mu.Unlock()
	// The kernel merges equal events in a row. The folder's come between the file's.
	folder, err := syscall.InotifyAddWatch(notify.fd, filepath.Dir(path), syscall.IN_OPEN|touches)
	if err != nil {
		return nil, fmt.Errorf("inotify is not available: %w", err)
	}
	file, err := syscall.InotifyAddWatch(notify.fd, kept, syscall.IN_OPEN)
	if err != nil {
		return nil, fmt.Errorf("inotify is not available: %w", err) // the folder's watch goes with the folder
	}
	w := &watch{file: file, folder: folder, name: filepath.Base(path)}
	notify.watches[int32(file)] = w
	notify.watches[int32(folder)] = w
	return w, nil
}

func (w *watch) activity() activity {
	notify.mu.Lock()
	defer notify.mu.Unlock()
	readEvents()
	return w.seen
}

func (w *watch) forgetTouches() {
	notify.mu.Lock()
	defer notify.mu.Unlock()
	readEvents()
	w.seen.touched = false
}

func (w *watch) stop() {
	notify.mu.Lock()
	defer notify.mu.Unlock()
	readEvents() // or those of tests that keep nothing would fill the queue
	delete(notify.watches, int32(w.file))
	delete(notify.watches, int32(w.folder))
	// These fail only for a file that is gone, and its watch with it.
	_, _ = syscall.InotifyRmWatch(notify.fd, uint32(w.file))
	_, _ = syscall.InotifyRmWatch(notify.fd, uint32(w.folder))
}

func readEvents() {
	const largestEvent = 512
	buffer := unsafe.Slice((*byte)(unsafe.Pointer(&notify.buffer)), unsafe.Sizeof(notify.buffer))
	for {
		n, err := syscall.Read(notify.fd, buffer)
		if err != nil {
			return // the queue is empty
		}
		for at := 0; at < n; {
			event := (*syscall.InotifyEvent)(unsafe.Pointer(&buffer[at]))
			at += syscall.SizeofInotifyEvent
			name := bytes.TrimRight(buffer[at:][:event.Len], "\x00")
			record(event, string(name))
			at += int(event.Len)
		}
		if n <= len(buffer)-largestEvent {
			return // another would have fitted
		}
	}
}

func record(event *syscall.InotifyEvent, name string) {
	if event.Mask&syscall.IN_Q_OVERFLOW != 0 {
		for _, w := range notify.watches {
			w.seen.lost = true
		}
	}
	w := notify.watches[event.Wd]
	switch {
	case w == nil:
	case int(event.Wd) == w.file:
		w.seen.opens++
	case event.Mask&touches != 0 && strings.HasPrefix(name, w.name):
		ending := name[len(w.name):]
		w.seen.touched = w.seen.touched || ending == "" || ending == "-wal" || ending == "-shm"
	}
}
