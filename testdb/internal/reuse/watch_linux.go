package reuse

import (
	"fmt"
	"os"
	"path/filepath"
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

// watch counts the times that any process opens a file. Locks cannot tell
// that: an idle connection to a rollback-journal database holds none.
type watch struct {
	file, folder int
	seen         activity
}

// folderEvents are those after which the folder may not be as it was made.
const folderEvents = syscall.IN_CREATE | syscall.IN_DELETE | syscall.IN_MOVE | syscall.IN_ATTRIB |
	syscall.IN_MOVE_SELF | syscall.IN_DELETE_SELF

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

func newWatch(path string) (*watch, error) {
	notify.mu.Lock()
	defer notify.mu.Unlock()
	// The kernel merges equal events in a row. The folder's come between the file's.
	folder, err := syscall.InotifyAddWatch(notify.fd, filepath.Dir(path), syscall.IN_OPEN|folderEvents)
	if err != nil {
		return nil, fmt.Errorf("inotify is not available: %w", err)
	}
	file, err := syscall.InotifyAddWatch(notify.fd, path, syscall.IN_OPEN)
	if err != nil {
		return nil, fmt.Errorf("inotify is not available: %w", err) // the folder's watch goes with the folder
	}
	w := &watch{file: file, folder: folder}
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

func (w *watch) stop() {
	notify.mu.Lock()
	defer notify.mu.Unlock()
	delete(notify.watches, int32(w.file))
	delete(notify.watches, int32(w.folder))
	// These fail only for a file that is gone, and its watch with it.
	_, _ = syscall.InotifyRmWatch(notify.fd, uint32(w.file))
	_, _ = syscall.InotifyRmWatch(notify.fd, uint32(w.folder))
}

func readEvents() {
	buffer := unsafe.Slice((*byte)(unsafe.Pointer(&notify.buffer)), unsafe.Sizeof(notify.buffer))
	for {
		n, err := syscall.Read(notify.fd, buffer)
		if err != nil {
			return // the queue is empty
		}
		for at := 0; at < n; {
			event := (*syscall.InotifyEvent)(unsafe.Pointer(&buffer[at]))
			record(event)
			at += syscall.SizeofInotifyEvent + int(event.Len)
		}
	}
}

func record(event *syscall.InotifyEvent) {
	if event.Mask&syscall.IN_Q_OVERFLOW != 0 {
		for _, w := range notify.watches {
			w.seen.lost = true
		}
	}
	w := notify.watches[event.Wd]
	switch {
	case w == nil:
	case event.Mask&syscall.IN_OPEN == 0:
		w.seen.folderChanges++
	case int(event.Wd) == w.file:
		w.seen.opens++
	}
}

// mapFile shows a file's first bytes as they change.
func mapFile(file *os.File, size int) ([]byte, error) {
	return syscall.Mmap(int(file.Fd()), 0, size, syscall.PROT_READ, syscall.MAP_SHARED)
}

func unmap(view []byte) { _ = syscall.Munmap(view) }
