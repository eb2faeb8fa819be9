package snapshot

import "syscall"

const memoryFolder = "/dev/shm"

func freeMemory() int64 {
	var fs syscall.Statfs_t
	if syscall.Statfs(memoryFolder, &fs) != nil {
		return 0
	}
	return int64(fs.Bavail * uint64(fs.Bsize))
}
