//go:build !cgo

// Package needcgo stops a build without cgo with one readable error. The
// driver would compile, and then fail at every use.
package needcgo

const _ int = "sqlsnap needs cgo: install a C compiler and set CGO_ENABLED=1"
