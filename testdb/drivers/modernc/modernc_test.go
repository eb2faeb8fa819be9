package modernc_test

import (
	"errors"
	"testing"

	"modernc.org/sqlite"

	"github.com/sqlsnap/sqlsnap/testdb/drivers/suite"
)

var driver = suite.Driver{
	Name:          "sqlite",
	WALQuery:      "?_pragma=journal_mode(WAL)",
	SearchModules: []string{"fts5"},
	IsConstraint: func(err error) bool {
		var own *sqlite.Error
		return errors.As(err, &own) && own.Code() == constraintUnique
	},
}

const constraintUnique = 2067

func TestDifferential(t *testing.T) { driver.Differential(t) }
func TestScenarios(t *testing.T)    { driver.Scenarios(t) }
func BenchmarkTest(b *testing.B)    { driver.Benchmark(b) }
