package mattn_test

import (
	"errors"
	"testing"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/testdb/drivers/suite"
)

var driver = suite.Driver{
	Name:     "sqlite3",
	WALQuery: "?_journal_mode=WAL",
	IsConstraint: func(err error) bool {
		var own sqlite3.Error
		return errors.As(err, &own) && own.Code == sqlite3.ErrConstraint
	},
}

func TestScenarios(t *testing.T) { driver.Scenarios(t) }
func BenchmarkTest(b *testing.B) { driver.Benchmark(b) }
