package examples

import (
	"testing"

	"gorm.io/driver/sqlite"
	"gorm.io/gorm"

	"github.com/sqlsnap/sqlsnap/testdb"
)

type Note struct {
	ID   uint
	Body string
}

var models = testdb.FromFunc(func(path string) error {
	db, err := gorm.Open(sqlite.Open(path))
	if err != nil {
		return err
	}
	pool, err := db.DB()
	if err != nil {
		return err
	}
	defer pool.Close()
	return db.AutoMigrate(&Note{})
})

func TestFirstNote(t *testing.T) {
	db, err := gorm.Open(sqlite.Dialector{Conn: models.DB(t, "sqlite3", "")})
	if err != nil {
		t.Fatal(err)
	}
	note := Note{Body: "hello"}
	if err := db.Create(&note).Error; err != nil || note.ID != 1 {
		t.Fatal(note, err)
	}
}
