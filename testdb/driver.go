package testdb

import (
	"database/sql/driver"
	"fmt"
	"sort"
	"strings"

	"github.com/sqlsnap/sqlsnap/testdb/internal/reuse"
)

// Driver returns the name of a database/sql driver that wraps the named one.
//
// On a [Template.Path] it keeps each closed connection, with its parsed schema,
// and hands it to a later test once the file is back as the template has it. If
// that test could tell, the connection is closed instead. Whatever opens the file
// in another way gets an ordinary copy. Other paths go straight to the named
// driver. Connections are kept on Linux only.
//
// [database/sql.Conn.Raw] gets a wrapper. Its method Unwrap() driver.Conn gives
// the driver's own connection, which is then not kept.
func Driver(name string) string { return reuse.Register(name) }

// Wrap returns what [Driver] registers, for code that has its own connector or
// wraps the driver again. Tests share connections only if they wrap the same value.
func Wrap(inner driver.Driver) driver.Driver { return reuse.Wrap(inner) }

// Stats counts the connections that [Driver] gave out on test databases.
type Stats struct {
	Reused int // kept from before
	Opened int // new
	// Dropped counts the tests whose connections were not kept, by the reason.
	Dropped map[string]int
	// Missed counts the new connections, by the reason that no kept one served.
	Missed map[string]int
}

// Reuse returns the counts of this process so far. Print them in TestMain, or
// set TESTDB_LOG=1 and run go test -v.
func Reuse() Stats { return Stats(reuse.Counted()) }

// String gives the counts, then a line for each reason, the commonest first.
func (s Stats) String() string {
	lines := []string{"testdb: " + s.headline()}
	lines = append(lines, commonestFirst(s.Dropped, "")...)
	lines = append(lines, commonestFirst(s.Missed, "a new connection: ")...)
	return strings.Join(lines, "\n")
}

func commonestFirst(counts map[string]int, prefix string) (lines []string) {
	reasons := make([]string, 0, len(counts))
	for reason := range counts {
		reasons = append(reasons, reason)
	}
	sort.Strings(reasons)
	sort.SliceStable(reasons, func(i, j int) bool { return counts[reasons[i]] > counts[reasons[j]] })
	for _, reason := range reasons {
		lines = append(lines, fmt.Sprintf("%6d × %s%s", counts[reason], prefix, reason))
	}
	return lines
}

func (s Stats) headline() string {
	return fmt.Sprintf("%d of %d connections were reused", s.Reused, s.Reused+s.Opened)
}
