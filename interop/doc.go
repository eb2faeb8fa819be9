// Package interop holds sqlsnap to the real migration tools, and measures it
// beside its closest peer. It is a module of its own so that their
// dependencies stay out of sqlsnap's go.mod. `make interop` runs it.
package interop
