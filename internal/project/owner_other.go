//go:build !unix

package project

// isPlanted is false where the temporary folder is each user's own.
func isPlanted(string) bool { return false }
