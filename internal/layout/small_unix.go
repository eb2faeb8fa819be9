//go:build unix

package layout

import (
	"flag"
	"syscall"
)

// readSmall takes four system calls where package os takes nine, which is a good
// part of a cached build. It is false for a large file and for any failure.
func readSmall(path string) (string, bool) {
	if flag.Lookup("test.testlogfile") != nil {
		return "", false // `go test` learns from package os what a test depends on
	}
	file, err := syscall.Open(path, syscall.O_RDONLY|syscall.O_CLOEXEC, 0)
	if err != nil {
		return "", false
	}
	defer func() { _ = syscall.Close(file) }() // it was only read
	var buffer [4 << 10]byte
	var size int
	for size < len(buffer) {
		n, err := syscall.Read(file, buffer[size:])
		if err != nil {
			return "", false
		}
		if n == 0 {
			return string(buffer[:size]), true
		}
		size += n
	}
	return "", false
}
