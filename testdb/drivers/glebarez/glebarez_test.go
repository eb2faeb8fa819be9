package glebarez_test

import (
	"errors"
	"testing"

	sqlite "github.com/glebarez/go-sqlite"

	"github.com/sqlsnap/sqlsnap/testdb/drivers/suite"
)

var driver = suite.Driver{
	Name:     "sqlite",
	WALQuery: "?_pragma=journal_mode(WAL)",
	IsConstraint: func(err error) bool {
		var own *sqlite.Error
		return errors.As(err, &own) && own.Code() == constraintUnique
	},
}

const constraintUnique = 2067

func TestScenarios(t *testing.T) { driver.Scenarios(t) }
func BenchmarkTest(b *testing.B) { driver.Benchmark(b) }
