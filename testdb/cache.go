package testdb

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime/debug"
	"testing"
	"time"

	"github.com/sqlsnap/sqlsnap/testdb/internal/dbfile"
	"github.com/sqlsnap/sqlsnap/testdb/internal/scratch"
)

const (
	cacheFormat   = 1 // the database's bytes, then their SHA-256
	cacheLifetime = 7 * 24 * time.Hour
)

// Cache shares one build among all test packages and runs, until the name or a
// file of the inputs changes. The inputs must hold all that decides the
// database, such as an embed.FS of migrations or an os.DirFS of Go models.
func Cache(name string, inputs ...fs.FS) Option {
	return func(t *Template) { t.cache = &cache{name: name, inputs: inputs} }
}

type cache struct {
	name   string
	inputs []fs.FS
}

// get falls back on build whenever the cache cannot be used.
func (c *cache) get(tb testing.TB, build func(testing.TB) (dbfile.Image, error)) (dbfile.Image, error) {
	entry, err := c.entry()
	if err != nil {
		tb.Logf("testdb: building without Cache(%q): %v", c.name, err)
		return build(tb)
	}
	if image := readEntry(entry); image != nil {
		return image, nil
	}
	unlock := scratch.Wait(entry + ".lock")
	defer unlock()
	if image := readEntry(entry); image != nil {
		return image, nil // another package built it meanwhile
	}
	image, err := build(tb)
	if err != nil {
		return nil, err
	}
	if err := writeEntry(entry, image); err != nil {
		tb.Logf("testdb: cannot store Cache(%q): %v", c.name, err)
	}
	prune(filepath.Dir(entry))
	return image, nil
}

// entry returns the path that belongs to the name and the inputs as they are now.
func (c *cache) entry() (string, error) {
	key := sha256.New()
	fmt.Fprintf(key, "%d %q %q\n", cacheFormat, mainModule(), c.name)
	for i, input := range c.inputs {
		fmt.Fprintf(key, "input %d\n", i)
		if err := hashTree(key, input, "."); err != nil {
			return "", fmt.Errorf("input %d: %w", i+1, err)
		}
	}
	root, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	folder := filepath.Join(root, "sqlsnap", "testdb")
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return "", err
	}
	return filepath.Join(folder, fmt.Sprintf("%x", key.Sum(nil))), nil
}

// mainModule keeps apart two projects that chose the same name.
func mainModule() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return ""
	}
	return info.Main.Path
}

// hashTree follows symbolic links, which fs.WalkDir does not.
func hashTree(key io.Writer, tree fs.FS, name string) error {
	info, err := fs.Stat(tree, name)
	if err != nil {
		return err
	}
	if info.Mode().IsRegular() {
		content, err := fs.ReadFile(tree, name)
		fmt.Fprintf(key, "%q %x\n", name, sha256.Sum256(content))
		return err
	}
	if !info.IsDir() {
		return nil
	}
	children, err := fs.ReadDir(tree, name)
	if err != nil {
		return err
	}
	for _, child := range children {
		if err := hashTree(key, tree, path.Join(name, child.Name())); err != nil {
			return err
		}
	}
	return nil
}

// readEntry returns nil for an entry that is absent or damaged.
func readEntry(entry string) dbfile.Image {
	content, err := os.ReadFile(entry)
	end := len(content) - sha256.Size
	if err != nil || end <= 0 {
		return nil
	}
	sum := sha256.Sum256(content[:end])
	if !bytes.Equal(sum[:], content[end:]) {
		return nil
	}
	now := time.Now()
	_ = os.Chtimes(entry, now, now) // at worst it is pruned and built again
	return content[:end]
}

// writeEntry does not sync: the checksum reveals what a crash has torn.
func writeEntry(entry string, image dbfile.Image) error {
	file, err := os.CreateTemp(filepath.Dir(entry), "partial-")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	defer file.Close()
	sum := sha256.Sum256(image)
	for _, part := range [][]byte{image, sum[:]} {
		if _, err := file.Write(part); err != nil {
			return err
		}
	}
	if err := file.Close(); err != nil {
		return err
	}
	return os.Rename(file.Name(), entry)
}

func prune(folder string) {
	entries, _ := os.ReadDir(folder) // pruning can wait for the next build
	for _, entry := range entries {
		info, err := entry.Info()
		if err == nil && time.Since(info.ModTime()) > cacheLifetime {
			_ = os.Remove(filepath.Join(folder, entry.Name()))
		}
	}
}
