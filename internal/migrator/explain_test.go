package migrator

import (
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// FuzzExcerpt wants an excerpt of any statement.
func FuzzExcerpt(f *testing.F) {
	f.Add("CREATE TABLE a(\n  x DEFAULT 'Zoë'\n);\nINSERT INTO a VALUES ('p;q');\n")
	f.Fuzz(func(t *testing.T, text string) {
		for _, st := range sqltext.Split(text, 1) {
			if excerpt(st.SQL, len(st.SQL)/2) == "" {
				t.Fatalf("no excerpt of %q", st.SQL)
			}
		}
	})
}
