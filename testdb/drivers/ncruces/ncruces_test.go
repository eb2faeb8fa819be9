package ncruces_test

import (
	"errors"
	"testing"

	"github.com/ncruces/go-sqlite3"
	_ "github.com/ncruces/go-sqlite3/driver"
	"github.com/ncruces/go-sqlite3/ext/fts5"

	"github.com/sqlsnap/sqlsnap/testdb/drivers/suite"
)

var driver = suite.Driver{
	Name:          "sqlite3",
	WALQuery:      "?_pragma=journal_mode(WAL)",
	SearchModules: []string{"fts5"},
	IsConstraint:  func(err error) bool { return errors.Is(err, sqlite3.CONSTRAINT) },
}

func init() { sqlite3.AutoExtension(fts5.Register) }

func TestDifferential(t *testing.T) { driver.Differential(t) }
func TestScenarios(t *testing.T)    { driver.Scenarios(t) }
func BenchmarkTest(b *testing.B)    { driver.Benchmark(b) }
