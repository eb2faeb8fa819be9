package ncruces_test

import (
	"errors"
	"testing"

	"github.com/ncruces/go-sqlite3"
	_ "github.com/ncruces/go-sqlite3/driver"

	"github.com/sqlsnap/sqlsnap/testdb/drivers/suite"
)

var driver = suite.Driver{
	Name:         "sqlite3",
	WALQuery:     "?_pragma=journal_mode(WAL)",
	IsConstraint: func(err error) bool { return errors.Is(err, sqlite3.CONSTRAINT) },
}

func TestScenarios(t *testing.T) { driver.Scenarios(t) }
func BenchmarkTest(b *testing.B) { driver.Benchmark(b) }
