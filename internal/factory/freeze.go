package factory

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Now is the time on a frozen connection. Plausible dates lie before it.
const Now = "2026-01-01 00:00:00"

// Freeze makes the time and the random numbers of defaults and triggers the same in every run.
func Freeze(conn *sqlite.Conn) (release func(), err error) {
	plain, err := sqlite.Open(sqlite.Memory, nil) // it still has SQLite's own functions
	if err != nil {
		return nil, err
	}
	random := rand.NewChaCha8([32]byte{})
	err = errors.Join(
		conn.Driver.RegisterFunc("random", func() int64 { return int64(random.Uint64()) }, false),
		conn.Driver.RegisterFunc("randomblob", func(size int64) []byte {
			blob := make([]byte, max(size, 1))
			_, _ = random.Read(blob) // it never fails
			return blob
		}, false),
		conn.Driver.RegisterFunc("current_timestamp", atNow(plain, "datetime"), true))
	for _, name := range []string{"date", "time", "datetime", "julianday", "unixepoch", "strftime", "timediff", "current_date", "current_time"} {
		err = errors.Join(err, conn.Driver.RegisterFunc(name, atNow(plain, strings.TrimPrefix(name, "current_")), true))
	}
	return plain.Close, err
}

// atNow returns one of SQLite's date functions, for which it is always [Now] and the zone is UTC.
func atNow(plain *sqlite.Conn, name string) func(...any) (any, error) {
	return func(given ...any) (any, error) {
		var args []any
		timeAt := 0
		if name == "strftime" {
			timeAt = 1
		}
		for i, arg := range given {
			switch word, _ := arg.(string); strings.ToLower(word) {
			case "now":
				args = append(args, Now)
			case "localtime", "utc":
			case "subsec", "subsecond":
				if i == timeAt {
					args = append(args, Now)
				}
				fallthrough
			default:
				args = append(args, arg)
			}
		}
		if len(args) == timeAt {
			args = append(args, Now)
		}
		rows, err := plain.Query(fmt.Sprintf("SELECT %s(?%s)", name, strings.Repeat(", ?", max(len(args)-1, 0))), args...)
		if err != nil {
			return nil, err
		}
		return rows[0][0], nil
	}
}
