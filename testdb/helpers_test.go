package testdb_test

import (
	"encoding/binary"
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"
)

// database returns a valid one-page file with the given user_version.
// This module has no driver; those are tested in drivers/.
func database(version uint32) []byte {
	page := make([]byte, 512)
	copy(page, "SQLite format 3\x00\x02\x00\x01\x01\x00\x40\x20\x20")
	binary.BigEndian.PutUint32(page[28:], 1)
	binary.BigEndian.PutUint32(page[60:], version)
	copy(page[100:], "\x0d\x00\x00\x00\x00\x02\x00")
	return page
}

func writes(version uint32, calls *int) func(string) error {
	return func(path string) error {
		*calls++
		return os.WriteFile(path, database(version), 0o600)
	}
}

func versionAt(t *testing.T, path string) uint32 {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return binary.BigEndian.Uint32(content[60:])
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// recorder is a test whose failure and log can be looked at.
type recorder struct {
	testing.TB
	log      strings.Builder
	failed   bool
	cleanups []func()
}

func (r *recorder) Logf(format string, args ...any) { fmt.Fprintf(&r.log, format+"\n", args...) }
func (r *recorder) Failed() bool                    { return r.failed }
func (r *recorder) Cleanup(f func())                { r.cleanups = append(r.cleanups, f) }

func (r *recorder) Fatalf(format string, args ...any) {
	r.Logf(format, args...)
	r.failed = true
	runtime.Goexit()
}

func record(t *testing.T, test func(testing.TB)) string {
	r := &recorder{TB: t}
	done := make(chan bool)
	go func() {
		defer close(done)
		test(r)
	}()
	<-done
	for _, cleanup := range r.cleanups {
		cleanup()
	}
	return r.log.String()
}
