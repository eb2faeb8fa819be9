//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sqlsnap/sqlsnap/internal/bench"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// These benchmarks time whole processes. `make bench` builds the programs.

func program(b *testing.B, name string) string {
	path, _ := filepath.Abs("../../bin/" + name)
	if _, err := os.Stat(path); err != nil {
		b.Skipf("no %s: run `make bench`", path)
	}
	return path
}

// growing writes n migrations of one CREATE TABLE each.
func growing(b *testing.B, n int) string {
	dir := b.TempDir()
	for i := 1; i <= n; i++ {
		writeFile(b, fmt.Sprintf("%s/%05d_t.sql", dir, i), fmt.Sprintf("-- +goose Up\nCREATE TABLE t%d (id INTEGER PRIMARY KEY, name TEXT NOT NULL);\n", i))
	}
	return dir
}

// churning writes n migrations, with downs, that keep changing 50 tables.
func churning(b *testing.B, n int) string {
	const tables = 50
	dir := b.TempDir()
	for i := range n {
		t := fmt.Sprint("t", i%tables)
		up := fmt.Sprintf("CREATE TABLE %s (id INTEGER PRIMARY KEY, parent INTEGER REFERENCES t%d (id), name TEXT NOT NULL);", t, i/5)
		down := "DROP TABLE " + t + ";"
		add := "ALTER TABLE " + t + " ADD COLUMN note TEXT;"
		drop := "ALTER TABLE " + t + " DROP COLUMN note;"
		if i/tables%2 == 1 {
			up, down = add, drop
		} else if i >= tables {
			up, down = drop, add
		}
		writeFile(b, fmt.Sprintf("%s/%05d_t.sql", dir, i+1), "-- +goose Up\n"+up+"\n-- +goose Down\n"+down+"\n")
	}
	return dir
}

// timed runs a command once, with a free path for each {}, and returns its time and peak memory.
type timed func() (time.Duration, int64)

func emptyFolder(b *testing.B, dir string) {
	if err := errors.Join(os.RemoveAll(dir), os.Mkdir(dir, 0o777)); err != nil {
		b.Fatal(err)
	}
}

func job(b *testing.B, args ...string) timed {
	return jobThat(b, func(_ []byte, err error) bool { return err == nil }, args...)
}

// jobThat leaves it to succeeded to say whether a run did its work.
func jobThat(b *testing.B, succeeded func(out []byte, err error) bool, args ...string) timed {
	dir := b.TempDir() + "/out"
	return func() (time.Duration, int64) {
		emptyFolder(b, dir)
		cmd := exec.Command(args[0])
		for _, arg := range args[1:] {
			cmd.Args = append(cmd.Args, strings.ReplaceAll(arg, "{}", dir+"/new"))
		}
		began := time.Now()
		if out, err := cmd.CombinedOutput(); !succeeded(out, err) {
			b.Fatalf("%v: %v\n%s", args, err, out)
		}
		return time.Since(began), cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss
	}
}

// compare runs two jobs in turns, after a round of warming up. It reports
// their medians, and the second over the first.
func compare(b *testing.B, first, second string, jobs ...timed) (peakKB [2]int64) {
	var times [2]bench.Samples
	for round, began := 0, time.Now(); round < 8 || time.Since(began) < 4*time.Second; round++ {
		for i, job := range jobs {
			took, peak := job()
			if round > 0 {
				times[i] = append(times[i], took)
				peakKB[i] = max(peakKB[i], peak)
			}
		}
	}
	b.ReportMetric(0, "ns/op")
	for i, name := range []string{first, second} {
		slices.Sort(times[i])
		b.ReportMetric(times[i].Median().Seconds()*1e3, name+"-ms")
	}
	b.ReportMetric(float64(times[1].Median())/float64(times[0].Median()), "ratio")
	return peakKB
}

func compareWithMemory(b *testing.B, first, second string, jobs ...timed) {
	peakKB := compare(b, first, second, jobs...)
	b.ReportMetric(float64(peakKB[0])/1e3, first+"-MB")
	b.ReportMetric(float64(peakKB[1])/1e3, second+"-MB")
}

func BenchmarkColdBuild(b *testing.B) {
	for _, n := range []int{100, 1000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			dir := growing(b, n)
			compare(b, "sqlsnap", "goose", job(b, program(b, "sqlsnap"), "build", dir, "-o", "{}"), job(b, program(b, "goose"), "-dir", dir, "sqlite3", "{}", "up"))
		})
	}
}

func BenchmarkCachedBuild(b *testing.B) {
	sqlsnap := program(b, "sqlsnap")
	compare(b, "version", "build", job(b, sqlsnap, "--version"), job(b, sqlsnap, "build", growing(b, 100), "-o", b.TempDir()+"/template.db"))
}

// BenchmarkReset resets a clone that this process has open, as a server would.
func BenchmarkReset(b *testing.B) {
	for _, mode := range []string{"delete", "wal"} {
		b.Run(mode, func(b *testing.B) {
			sqlsnap, folder := program(b, "sqlsnap"), b.TempDir()
			template, clone := folder+"/template.db", folder+"/test-1.db"
			job(b, sqlsnap, "build", "../../migrations", "-o", template)()
			job(b, sqlsnap, "clone", template, "-o", folder)()
			server, err := sqlite.Open(sqlite.URI(clone, "_journal="+mode), nil)
			if err != nil {
				b.Fatal(err)
			}
			defer server.Close()
			reset := job(b, sqlsnap, "reset", clone, "--template", template)
			compare(b, "version", "reset", job(b, sqlsnap, "--version"), func() (time.Duration, int64) {
				// This fails on the email of a row that has not been reset.
				if err := server.Exec("INSERT INTO households (name, email) VALUES ('Example', 'home@example.test')"); err != nil {
					b.Fatal(err)
				}
				return reset()
			})
		})
	}
}

func BenchmarkClones(b *testing.B) {
	sqlsnap, template := program(b, "sqlsnap"), b.TempDir()+"/template.db"
	job(b, sqlsnap, "build", "../../migrations", "-o", template)()
	clones := job(b, sqlsnap, "clone", template, "-n", "300", "-o", "{}")
	b.Run("floor", func(b *testing.B) {
		compare(b, "writes", "sqlsnap", bareWrites(b, template, 300), clones)
	})
	b.Run("cp", func(b *testing.B) {
		loop := `mkdir "$2" && for i in $(seq 300); do cp "$1" "$2/test-$i.db"; done`
		compare(b, "sqlsnap", "cp", clones, job(b, "sh", "-c", loop, "sh", template, "{}"))
	})
}

// bareWrites is the least that clones can cost without reflinks: it starts no process, and uses every core.
func bareWrites(b *testing.B, template string, n int) timed {
	data, err := os.ReadFile(template)
	if err != nil {
		b.Fatal(err)
	}
	dir := b.TempDir() + "/out"
	return func() (time.Duration, int64) {
		emptyFolder(b, dir)
		var group errgroup.Group
		group.SetLimit(runtime.GOMAXPROCS(0))
		began := time.Now()
		for i := range n {
			group.Go(func() error { return os.WriteFile(fmt.Sprintf("%s/test-%d.db", dir, i), data, 0o666) })
		}
		if err := group.Wait(); err != nil {
			b.Fatal(err)
		}
		return time.Since(began), 0
	}
}

func BenchmarkVerify(b *testing.B) {
	sqlsnap, usual := program(b, "sqlsnap"), churning(b, 139)
	b.Run("139", func(b *testing.B) {
		compare(b, "build", "verify", job(b, sqlsnap, "build", usual, "-o", "{}"), job(b, sqlsnap, "verify", usual))
	})
	b.Run("tenfold", func(b *testing.B) {
		compare(b, "139", "1390", job(b, sqlsnap, "verify", usual), job(b, sqlsnap, "verify", churning(b, 1390)))
	})
}

// BenchmarkGrowth runs each job at a usual size and at ten times that.
func BenchmarkGrowth(b *testing.B) {
	sqlsnap := program(b, "sqlsnap")
	seeded := func(b *testing.B, seed string) []string {
		path := b.TempDir() + "/seed.sql"
		writeFile(b, path, seed)
		return []string{sqlsnap, "build", growing(b, 1), "--seed", path, "-o", "{}"}
	}
	blobs := func(b *testing.B, megabytes int) []string {
		return seeded(b, fmt.Sprintf("WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < %d) INSERT INTO t1 SELECT n, zeroblob(1e5) FROM r;", megabytes*10))
	}
	for _, work := range []struct {
		name    string
		command func(b *testing.B, scale int) []string
	}{
		{"100-migrations", func(b *testing.B, scale int) []string {
			return []string{sqlsnap, "build", growing(b, 100*scale), "-o", "{}"}
		}},
		{"20000-seed-statements", func(b *testing.B, scale int) []string {
			return seeded(b, strings.Repeat("INSERT INTO t1 (name) VALUES ('a row');\n", 20_000*scale))
		}},
		{"build-100-MB", func(b *testing.B, scale int) []string { return blobs(b, 100*scale) }},
		{"clone-100-MB", func(b *testing.B, scale int) []string {
			template := b.TempDir() + "/template.db"
			job(b, append(blobs(b, 100*scale), "-o", template)...)()
			return []string{sqlsnap, "clone", template, "-o", "{}"}
		}},
	} {
		b.Run(work.name, func(b *testing.B) {
			compareWithMemory(b, "usual", "tenfold", job(b, work.command(b, 1)...), job(b, work.command(b, 10)...))
		})
	}
}
