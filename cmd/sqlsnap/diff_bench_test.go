//go:build linux

package main

import (
	"fmt"
	"strings"
	"testing"
)

// forest is a schema whose tables form trees of ten. In every nth table, a column becomes NOT NULL.
func forest(b *testing.B, tables, everyNth int) string {
	var sql strings.Builder
	for i := range tables {
		name, parent := "name TEXT", ""
		if everyNth > 0 && i%everyNth == 0 {
			name += " NOT NULL DEFAULT ''"
		}
		if place := i % 10; place > 0 {
			parent = fmt.Sprintf(", parent INTEGER REFERENCES t%d ON DELETE CASCADE", i-place+place/2)
		}
		fmt.Fprintf(&sql, "CREATE TABLE t%d (id INTEGER PRIMARY KEY, %s, made TEXT, size INTEGER%s);\nCREATE INDEX t%[1]d_name ON t%[1]d (name);\n", i, name, parent)
	}
	path := b.TempDir() + "/1_schema.sql"
	writeFile(b, path, sql.String())
	return path
}

// BenchmarkDiff compares diff, proof included, with a cold build of TO. Rebuilding each root copies every table.
func BenchmarkDiff(b *testing.B) {
	sqlsnap := program(b, "sqlsnap")
	for _, tables := range []int{50, 500} {
		for name, everyNth := range map[string]int{"one-root": tables, "all-roots": 10} {
			b.Run(fmt.Sprint(tables, "/", name), func(b *testing.B) {
				from, to := forest(b, tables, 0), forest(b, tables, everyNth)
				build := job(b, sqlsnap, "build", strings.TrimSuffix(to, "1_schema.sql"), "-o", "{}")
				compare(b, "build", "diff", build, job(b, sqlsnap, "diff", from, to))
			})
		}
	}
}

// BenchmarkDiffMemory rebuilds a table of 100,000 real rows and one of 1,000,000.
func BenchmarkDiffMemory(b *testing.B) {
	to := b.TempDir() + "/schema.sql"
	writeFile(b, to, "CREATE TABLE events (id INTEGER PRIMARY KEY, name TEXT NOT NULL, happened TEXT);")
	diff := func(rows int) timed {
		_, db := withEvents(b, rows)
		return job(b, program(b, "sqlsnap"), "diff", db, to)
	}
	compareWithMemory(b, "usual", "tenfold", diff(100_000), diff(1_000_000))
}
