package interop

import (
	"errors"
	"os"
	"testing"
	"time"

	ncruces "github.com/ncruces/go-sqlite3"
	"github.com/ncruces/go-sqlite3/vfs/mvcc"

	"github.com/sqlsnap/sqlsnap/internal/bench"
	"github.com/sqlsnap/sqlsnap/sqlsnaptest"
)

// scope ends a test's database on demand.
type scope struct {
	testing.TB
	end func()
}

func (s *scope) Cleanup(f func()) { s.end = f }

// BenchmarkPeer times one test: a database, an insert and the clean-up. The
// peer goes through its own connection type, without database/sql's cost.
func BenchmarkPeer(b *testing.B) {
	const insert = "INSERT INTO households (name, email) VALUES ('Example', 'home@example.test')"
	club, test := sqlsnaptest.FromDir("../migrations"), &scope{TB: b}
	data, err := os.ReadFile(club.File(b))
	must(b, err)
	snapshot := mvcc.NewSnapshot(string(data))

	times, err := bench.Interleave(b.Context(), 4*time.Second, func() error {
		_, err := club.DB(test).Exec(insert)
		test.end()
		return err
	}, func() error {
		mvcc.Create("fork.db", snapshot)
		defer mvcc.Delete("fork.db")
		conn, err := ncruces.Open("file:/fork.db?vfs=mvcc&_pragma=foreign_keys(1)")
		if err != nil {
			return err
		}
		return errors.Join(conn.Exec(insert), conn.Close())
	})
	must(b, err)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(times[0].Median().Seconds()*1e6, "db-µs")
	b.ReportMetric(times[1].Median().Seconds()*1e6, "mvcc-µs")
}
