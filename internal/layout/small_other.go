//go:build !unix

package layout

func readSmall(string) (string, bool) { return "", false }
