//go:build linux

package main

import "testing"

// BenchmarkRows fills the example's tables.
func BenchmarkRows(b *testing.B) {
	build := func(rows string) timed {
		return job(b, program(b, "sqlsnap"), "build", "../../migrations", "--rows", rows, "-o", "{}")
	}
	compareWithMemory(b, "1000", "10000", build("1000"), build("10000"))
}
