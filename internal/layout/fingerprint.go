package layout

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Fingerprint tells, without choosing a layout or running anything, whether the
// SQL at a path has changed. With everyFile it covers a command's files of any kind.
// It is empty if there is no such file.
func Fingerprint(at string, everyFile bool) string {
	if info, err := os.Stat(at); err == nil && info.Mode().IsRegular() {
		sum, _ := HashFile(at) // one that cannot be read counts as absent
		return sum
	}
	depth := maxDepth
	if everyFile {
		depth = anyDepth
	}
	d, err := openFolder(&Options{Dir: at}, depth)
	if err != nil {
		return ""
	}
	return d.fingerprint(d.files, everyFile)
}

// HashFile returns a file's SHA-256 in hex, without holding the file in memory.
func HashFile(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, f); err != nil {
		return "", err
	}
	return hex.EncodeToString(sum.Sum(nil)), nil
}

func (d *folder) fingerprint(names []string, everyFile bool) string {
	sum := sha256.New()
	found := false
	for _, name := range names {
		if !everyFile && !IsSQL(name) && name != drizzleJournal || path.Ext(name) == ".stamp" {
			continue
		}
		if size, isSource := d.copySource(sum, name); isSource {
			found = true
			fmt.Fprintf(sum, "\x00%d %s\x00", size, name)
		}
	}
	if !found {
		return ""
	}
	return hex.EncodeToString(sum.Sum(nil))
}

// copySource passes over what a build or a test writes among the sources, and over what cannot be read.
func (d *folder) copySource(to io.Writer, name string) (size int64, isSource bool) {
	if read := d.cache[name]; read != nil {
		if isOutput(name, read.raw) {
			return 0, false
		}
		n, _ := io.WriteString(to, read.raw) // a hash never fails
		return int64(n), true
	}
	file, err := d.fsys.Open(d.inFS(name))
	if err != nil {
		return 0, false
	}
	defer file.Close()
	buffer := make([]byte, 4<<10)
	n, _ := io.ReadFull(file, buffer) // a short file ends early
	if isOutput(name, string(buffer[:n])) {
		return 0, false
	}
	_, _ = to.Write(buffer[:n])
	if n < len(buffer) {
		return int64(n), true
	}
	rest, _ := io.Copy(to, file) // a part differs from the whole, which is all that matters
	return int64(n) + rest, true
}

func isOutput(name, start string) bool {
	isSidecar := strings.HasSuffix(name, "-wal") || strings.HasSuffix(name, "-shm") || strings.HasSuffix(name, "-journal")
	return isSidecar || strings.HasPrefix(start, "SQLite format 3\x00") || strings.HasPrefix(start, sqltext.DumpBanner)
}
