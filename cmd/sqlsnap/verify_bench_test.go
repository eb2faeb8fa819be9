//go:build linux

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// deepKeys writes a chain of tables, each a child of the two before it, and then a backfill of each.
func deepKeys(b *testing.B) string {
	const tables = 40
	dir := b.TempDir()
	for i := range tables {
		columns := "id INTEGER PRIMARY KEY, name TEXT NOT NULL"
		for parent := max(0, i-2); parent < i; parent++ {
			columns += fmt.Sprintf(", t%d_id INTEGER NOT NULL REFERENCES t%[1]d (id) ON DELETE CASCADE", parent)
		}
		writeFile(b, fmt.Sprintf("%s/%05d_t.sql", dir, i+1), fmt.Sprintf("-- +goose Up\nCREATE TABLE t%d (%s);\n", i, columns))
		writeFile(b, fmt.Sprintf("%s/%05d_label.sql", dir, tables+i+1),
			fmt.Sprintf("-- +goose Up\nALTER TABLE t%d ADD COLUMN label TEXT;\nUPDATE t%[1]d SET label = upper(name);\n", i))
	}
	return dir
}

// hardChecks adds to deepKeys a child of the first table whose CHECKs no made-up row is likely to meet.
func hardChecks(b *testing.B) string {
	dir := deepKeys(b)
	writeFile(b, dir+"/00001_t.sql", `-- +goose Up
CREATE TABLE t0 (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
CREATE TABLE payments (
  t0_id INTEGER NOT NULL REFERENCES t0 (id) ON DELETE CASCADE,
  state TEXT NOT NULL CHECK (state IN ('open', 'paid', 'refunded', 'void')),
  net INTEGER NOT NULL CHECK (net > 1000),
  tax INTEGER NOT NULL CHECK (tax > 100),
  total INTEGER NOT NULL,
  code TEXT NOT NULL CHECK (length(code) = 22 AND substr(code, 3) % 97 = 1),
  CHECK (total = net + tax AND tax * 100 = net * 19),
  CHECK (state <> 'paid' OR code GLOB 'P*')
);
`)
	return dir
}

// reporting is a run of verify that gets as far as its report, whatever it finds there.
func reporting(b *testing.B, sqlsnap string, args ...string) timed {
	reports := func(out []byte, _ error) bool {
		return strings.Contains(string(out), `"findings"`) && !strings.Contains(string(out), `"apply"`)
	}
	return jobThat(b, reports, append([]string{sqlsnap, "verify", "--json"}, args...)...)
}

func againstBuild(b *testing.B, source ...string) {
	sqlsnap := program(b, "sqlsnap")
	compare(b, "build", "verify", job(b, append([]string{sqlsnap, "build", "-o", "{}"}, source...)...), reporting(b, sqlsnap, source...))
}

func BenchmarkVerifyHardSchemas(b *testing.B) {
	b.Run("deep-keys", func(b *testing.B) { againstBuild(b, deepKeys(b)) })
	b.Run("and-hard-checks", func(b *testing.B) { againstBuild(b, hardChecks(b)) })
}

// BenchmarkVerifyDirs takes a list such as "/src/a,/src/b --layout d1".
func BenchmarkVerifyDirs(b *testing.B) {
	list := os.Getenv("SQLSNAP_BENCH_DIRS")
	if list == "" {
		b.Skip("SQLSNAP_BENCH_DIRS names no directories")
	}
	for entry := range strings.SplitSeq(list, ",") {
		if source := strings.Fields(entry); len(source) > 0 {
			b.Run(filepath.Base(source[0]), func(b *testing.B) { againstBuild(b, source...) })
		}
	}
}

// withEvents returns a directory that has run on a database of n rows, a tenth of them duplicates, and that database.
func withEvents(b *testing.B, n int) (dir, db string) {
	dir = b.TempDir()
	db = b.TempDir() + "/app.db"
	seed := b.TempDir() + "/seed.sql"
	writeFile(b, dir+"/1_events.sql", "-- +goose Up\nCREATE TABLE events (id INTEGER PRIMARY KEY, name TEXT, happened TEXT);\n")
	writeFile(b, seed, fmt.Sprintf(`WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < %d)
INSERT INTO events SELECT n, 'event ' || (n %% %d), datetime(1700000000 + n, 'unixepoch') FROM r;`, n, n*9/10))
	job(b, program(b, "sqlsnap"), "build", dir, "--seed", seed, "-o", db)()
	return dir, db
}

// BenchmarkVerifyFrom compares 100,000 real rows with 1,000,000, and at each size the program in SQLSNAP_BENCH_OTHER with this one.
func BenchmarkVerifyFrom(b *testing.B) {
	sqlsnap, other := program(b, "sqlsnap"), os.Getenv("SQLSNAP_BENCH_OTHER")
	for _, work := range []struct{ name, up string }{
		{"conversion", "UPDATE events SET happened = unixepoch(happened);"},
		{"de-duplication", "DELETE FROM events WHERE name IS NOT NULL AND id NOT IN (SELECT min(id) FROM events GROUP BY name);"},
		{"rebuild", `CREATE TABLE new_events (id INTEGER PRIMARY KEY, name TEXT, happened TEXT) STRICT;
INSERT INTO new_events SELECT id, name, happened FROM events;
DROP TABLE events;
ALTER TABLE new_events RENAME TO events;`},
	} {
		pending := func(b *testing.B, rows int) []string {
			dir, db := withEvents(b, rows)
			writeFile(b, dir+"/2_work.sql", "-- +goose Up\n"+work.up+"\n")
			return []string{dir, "--from", db}
		}
		b.Run(work.name+"/growth", func(b *testing.B) {
			compareWithMemory(b, "usual", "tenfold", reporting(b, sqlsnap, pending(b, 100_000)...), reporting(b, sqlsnap, pending(b, 1_000_000)...))
		})
		if other == "" {
			continue
		}
		for _, rows := range []int{100_000, 1_000_000} {
			b.Run(fmt.Sprint(work.name, "/", rows), func(b *testing.B) {
				args := pending(b, rows)
				compareWithMemory(b, "other", "this", reporting(b, other, args...), reporting(b, sqlsnap, args...))
			})
		}
	}
}

// withDocs returns a directory that has run on a database of n rows of 2,000 bytes, and that database.
func withDocs(b *testing.B, n int) (dir, db string) {
	dir = b.TempDir()
	db = b.TempDir() + "/app.db"
	seed := b.TempDir() + "/seed.sql"
	writeFile(b, dir+"/1_docs.sql", "-- +goose Up\nCREATE TABLE docs (id INTEGER PRIMARY KEY, body TEXT);\n")
	writeFile(b, seed, fmt.Sprintf(`WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < %d)
INSERT INTO docs SELECT n, hex(randomblob(1000)) FROM r;`, n))
	job(b, program(b, "sqlsnap"), "build", dir, "--seed", seed, "-o", db)()
	return dir, db
}

// BenchmarkVerifyFromMemory gives the peak memory on a database of 195 MB, and on one of ten times that.
// It runs each once, since the peak hardly varies. The temporary folder needs room for several copies of the larger.
func BenchmarkVerifyFromMemory(b *testing.B) {
	const usualRows = 100_000
	sqlsnap := program(b, "sqlsnap")
	for _, work := range []struct{ name, up string }{
		{"moved-column", `ALTER TABLE docs ADD COLUMN words TEXT;
UPDATE docs SET words = body;
ALTER TABLE docs DROP COLUMN body;`},
		{"rebuild", `CREATE TABLE new_docs (id INTEGER PRIMARY KEY, body TEXT) STRICT;
INSERT INTO new_docs SELECT id, body FROM docs;
DROP TABLE docs;
ALTER TABLE new_docs RENAME TO docs;`},
	} {
		measure := func(b *testing.B, rows int) {
			dir, db := withDocs(b, rows)
			writeFile(b, dir+"/2_work.sql", "-- +goose Up\n"+work.up+"\n")
			took, peakKB := reporting(b, sqlsnap, dir, "--from", db)()
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(took.Seconds()*1e3, "verify-ms")
			b.ReportMetric(float64(peakKB)/1e3, "peak-MB")
		}
		b.Run(work.name+"/usual", func(b *testing.B) { measure(b, usualRows) })
		b.Run(work.name+"/tenfold", func(b *testing.B) { measure(b, 10*usualRows) })
	}
}
