//go:build !cgo

package cow

import _ "github.com/sqlsnap/sqlsnap/internal/sqlite/needcgo"
