//go:build !linux

package scratch

func inMemory() (path string, free int64) { return "", 0 }
