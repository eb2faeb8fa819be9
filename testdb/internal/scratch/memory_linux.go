package scratch

import "syscall"

// inMemory returns a memory-backed folder and its free bytes.
func inMemory() (path string, free int64) {
	const shared, tmpfs = "/dev/shm", 0x01021994
	var system syscall.Statfs_t
	if syscall.Statfs(shared, &system) != nil || system.Type != tmpfs {
		return "", 0
	}
	return shared, int64(system.Bavail) * int64(system.Bsize) //nolint:unconvert // the type differs among processors
}
