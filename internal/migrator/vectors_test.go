package migrator

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func TestVector32HasLibSQLsBytes(t *testing.T) {
	const want = "0000803F00002040" // as libSQL 0.5.29 gives them
	if blob, err := vector32("[1, 2.5]"); err != nil || fmt.Sprintf("%X", blob) != want {
		t.Errorf("got %X, %v; want %s", blob, err, want)
	}
	for _, value := range []any{"abc", "null", []byte(nil), int64(1)} {
		if _, err := vector32(value); err == nil {
			t.Errorf("%#v was taken for a vector", value)
		}
	}
}

func FuzzWithoutLibSQL(f *testing.F) {
	for _, seed := range []string{"CREATE INDEX i ON t(libsql_vector_idx(e", "CREATE TABLE t(a) STRICT, RANDOM ROWID", "CREATE TABLE t(random rowid)"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, sql string) {
		if fold := sqltext.Fold(sql); withoutLibSQL(sql) != sql && !strings.Contains(fold, "rowid") && !strings.Contains(fold, "libsql") {
			t.Errorf("changed %q, which has nothing of libSQL's", sql)
		}
	})
}
