package testdb

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/sqlsnap/sqlsnap/testdb/internal/scratch"
)

const (
	cacheFormat   = 2 // a line of JSON, the database's bytes, and the SHA-256 of both
	cacheLifetime = 7 * 24 * time.Hour
)

// Cache shares one build among all test packages and runs. It is made again when
// the name, a file of the inputs, the source file of the template's function or
// the versions of the dependencies change.
//
// Nothing else is seen, and above all not the code in other files that the function
// calls. So the inputs must hold all that decides the database, such as an embed.FS
// of migrations or an os.DirFS of Go models. TESTDB_CACHE=off turns the cache off.
func Cache(name string, inputs ...fs.FS) Option {
	_, caller, _, _ := runtime.Caller(1)
	folder, _ := os.Getwd() // now, since a test may change it
	return func(t *Template) { t.cache = &cache{name: name, inputs: inputs, source: caller, folder: folder} }
}

type cache struct {
	name   string
	inputs []fs.FS
	source string // the function's file, as the compiler named it
	folder string // the package's
}

// get falls back on build whenever the cache cannot be used.
func (c *cache) get(tb testing.TB, build func(testing.TB) (*database, error)) (*database, error) {
	entry, err := c.entry()
	if err != nil {
		tb.Logf("testdb: building without Cache(%q): %v", c.name, err)
		return build(tb)
	}
	if made := readEntry(entry); made != nil {
		return made, nil
	}
	unlock := scratch.Wait(entry + ".lock")
	defer unlock()
	if made := readEntry(entry); made != nil {
		return made, nil // another package built it meanwhile
	}
	made, err := build(tb)
	if err != nil {
		return nil, err
	}
	if err := writeEntry(entry, made); err != nil {
		tb.Logf("testdb: cannot store Cache(%q): %v", c.name, err)
	}
	prune(entry)
	return made, nil
}

// entry returns the path that belongs to the name and the inputs as they are now.
func (c *cache) entry() (string, error) {
	key, err := c.key()
	if err != nil {
		return "", err
	}
	root, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	folder := filepath.Join(root, "sqlsnap", "testdb")
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return "", err
	}
	return filepath.Join(folder, key), nil
}

// readEntry returns nil for an entry that is absent or damaged.
func readEntry(entry string) *database {
	content, err := os.ReadFile(entry)
	end := len(content) - sha256.Size
	if err != nil || end <= 0 {
		return nil
	}
	sum := sha256.Sum256(content[:end])
	if !bytes.Equal(sum[:], content[end:]) {
		return nil
	}
	head, image, _ := bytes.Cut(content[:end], []byte("\n"))
	made := &database{image: image}
	if json.Unmarshal(head, made) != nil {
		return nil
	}
	touch(entry, content[:1])
	return made
}

// touch writes a file's first byte again. That takes the time from the system: inside synctest, Go's is in the year 2000.
func touch(path string, first []byte) {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return // at worst it is pruned and built again
	}
	_, _ = file.Write(first)
	_ = file.Close()
}

// writeEntry does not sync: the checksum reveals what a crash has torn.
func writeEntry(entry string, made *database) error {
	head, err := json.Marshal(made)
	if err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(entry), "partial-")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	defer file.Close()
	sum := sha256.New()
	for _, part := range [][]byte{head, []byte("\n"), made.image} {
		if _, err := io.MultiWriter(file, sum).Write(part); err != nil {
			return err
		}
	}
	if _, err := file.Write(sum.Sum(nil)); err != nil {
		return err
	}
	if err := file.Close(); err != nil {
		return err
	}
	return os.Rename(file.Name(), entry)
}

// prune takes the time from the entry that has just been written.
func prune(newest string) {
	now, err := os.Stat(newest)
	if err != nil {
		return
	}
	folder := filepath.Dir(newest)
	entries, _ := os.ReadDir(folder) // pruning can wait for the next build
	for _, entry := range entries {
		info, err := entry.Info()
		if err == nil && now.ModTime().Sub(info.ModTime()) > cacheLifetime {
			_ = os.Remove(filepath.Join(folder, entry.Name()))
		}
	}
}
