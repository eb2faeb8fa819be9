package sqlsnaptest_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"github.com/sqlsnap/sqlsnap/internal/bench"
	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/sqlsnaptest"
)

const insert = "INSERT INTO households (name, email) VALUES ('Example', 'home@example.test')"

func grown(script string) *sqlsnaptest.Template {
	return club.Derive(func(db *sql.DB) error { _, err := db.Exec(script); return err })
}

func with100MB() *sqlsnaptest.Template {
	return grown(`WITH RECURSIVE r(n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM r WHERE n < 100000)
		INSERT INTO venues SELECT n, n, hex(randomblob(490)) FROM r`)
}

func with770Objects() *sqlsnaptest.Template {
	var script strings.Builder
	for i := range (770 - 77) / 3 {
		fmt.Fprintf(&script, `CREATE TABLE t%d (id INTEGER PRIMARY KEY, member_id INTEGER REFERENCES members (id), name TEXT NOT NULL, note TEXT);
			CREATE INDEX t%[1]d_member ON t%[1]d (member_id); CREATE INDEX t%[1]d_name ON t%[1]d (name);`, i)
	}
	return grown(script.String())
}

// oneTest is DB(t), the statements and the clean-up.
func oneTest(tb testing.TB, template *sqlsnaptest.Template, statements string) func() error {
	test := &scope{TB: tb}
	return func() error {
		defer test.end()
		_, err := template.DB(test).Exec(statements)
		return err
	}
}

func BenchmarkDB(b *testing.B) {
	file, err := sqlite.OpenExisting(club.File(b), nil)
	must(b, err)
	defer file.Close()
	memory, err := clone.Memory(b.Context(), file, nil)
	must(b, err)
	defer memory.Close()
	must(b, memory.SetForeignKeys(true))
	shared := memory.DB()
	defer shared.Close()

	const spoiling = "PRAGMA case_sensitive_like = ON; " + insert
	const startUp = `PRAGMA foreign_keys = ON; PRAGMA journal_mode = WAL; PRAGMA busy_timeout = 9000; PRAGMA synchronous = NORMAL;
		PRAGMA cache_size = -8000; CREATE TABLE IF NOT EXISTS households (id);` + insert
	backup := func(statements string) func() error {
		return func() error {
			conn, err := clone.Memory(context.Background(), memory, nil)
			if err != nil {
				return err
			}
			defer conn.Close()
			db, err := conn.DB(), conn.SetForeignKeys(true)
			_, execErr := db.Exec(statements)
			return errors.Join(err, execErr, db.Close())
		}
	}
	names := []string{"db", "rollback", "backup", "db-770-objects", "db-100-MB", "db-new-connection", "backup-same-test", "db-start-up", "backup-start-up", "plain"}
	times, err := bench.Interleave(b.Context(), 6*time.Second,
		oneTest(b, club, insert),
		func() error {
			tx, err := shared.Begin()
			if err != nil {
				return err
			}
			_, err = tx.Exec(insert)
			return errors.Join(err, tx.Rollback())
		},
		backup(insert),
		oneTest(b, with770Objects(), insert),
		oneTest(b, with100MB(), insert),
		oneTest(b, sqlsnaptest.FromDir("../migrations"), spoiling),
		backup(spoiling),
		oneTest(b, club, startUp),
		backup(startUp),
		oneTest(b, sqlsnaptest.FromDir("../migrations", sqlsnaptest.Plain()), insert),
	)
	must(b, err)
	b.ReportMetric(0, "ns/op")
	for i, name := range names {
		b.ReportMetric(times[i].Median().Seconds()*1e6, name+"-µs")
	}
}

func BenchmarkInsert(b *testing.B) {
	var ways []func() error
	for _, tables := range []int{5, 500} {
		var script strings.Builder
		for i := range tables {
			fmt.Fprintf(&script, "CREATE TABLE t%d_%d (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, age INT NOT NULL CHECK (age > 0), note TEXT);", tables, i)
		}
		template := sqlsnaptest.FromSQL(script.String())
		made, plain := template.DB(b), template.DB(b)
		table := fmt.Sprintf("t%d_3", tables)
		n := 0
		ways = append(ways, func() error {
			sqlsnaptest.Insert(b, made, table, nil)
			return nil
		}, func() error {
			n++
			_, err := plain.Exec("INSERT INTO "+table+" (name, age) VALUES (?, ?)", fmt.Sprint("name-", n), n)
			return err
		})
	}
	times, err := bench.Interleave(b.Context(), 2*time.Second, ways...)
	must(b, err)
	b.ReportMetric(0, "ns/op")
	for i, name := range []string{"factory-5-tables", "insert-5-tables", "factory-500-tables", "insert-500-tables"} {
		b.ReportMetric(times[i].Median().Seconds()*1e6, name+"-µs")
	}
}

func residentMB(b *testing.B) float64 {
	statm, err := os.ReadFile("/proc/self/statm")
	if err != nil {
		b.Skip("this needs Linux's /proc")
	}
	var size, resident int
	_, err = fmt.Sscan(string(statm), &size, &resident)
	must(b, err)
	return float64(resident*os.Getpagesize()) / 1e6
}

// Run this one alone: it reports the memory of the whole process.
func BenchmarkLiveDatabases(b *testing.B) {
	template, test := with100MB(), &scope{TB: b}
	defer test.end()
	for range 1000 {
		exec(b, template.DB(test), insert)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(residentMB(b), "resident-MB")
}

func BenchmarkManyInTurn(b *testing.B) {
	reused, spoiled := oneTest(b, club, insert), oneTest(b, club, "CREATE TABLE scratch (x); "+insert)
	run := func(n int) (megabytes float64, goroutines, descriptors int) {
		for i := range n {
			sample := reused
			if i%10 == 0 {
				sample = spoiled
			}
			must(b, sample())
		}
		debug.FreeOSMemory()
		open, _ := os.ReadDir("/proc/self/fd")
		return residentMB(b), runtime.NumGoroutine(), len(open)
	}
	megabytes, goroutines, descriptors := run(20_000)
	megabytesAfter, goroutinesAfter, descriptorsAfter := run(100_000)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(megabytesAfter-megabytes, "more-MB")
	b.ReportMetric(float64(goroutinesAfter-goroutines), "more-goroutines")
	b.ReportMetric(float64(descriptorsAfter-descriptors), "more-descriptors")
}
