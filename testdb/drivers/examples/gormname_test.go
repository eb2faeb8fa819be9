package examples

import (
	"testing"

	"gorm.io/driver/sqlite"
	"gorm.io/gorm"

	"github.com/sqlsnap/sqlsnap/testdb"
)

var gormDriver = testdb.Driver("sqlite3") // before the first Path

func newGORM(t *testing.T) *gorm.DB {
	db, err := gorm.Open(sqlite.Dialector{DriverName: gormDriver, DSN: models.Path(t)})
	if err != nil {
		t.Fatal(err)
	}
	pool, err := db.DB()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { pool.Close() })
	return db
}
