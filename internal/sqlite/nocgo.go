//go:build !cgo

package sqlite

import _ "github.com/sqlsnap/sqlsnap/internal/sqlite/needcgo"
