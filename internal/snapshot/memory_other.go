//go:build !linux

package snapshot

const memoryFolder = ""

func freeMemory() int64 { return 0 }
