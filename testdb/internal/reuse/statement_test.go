package reuse

import "testing"

var obstacles = map[string]bool{
	"SELECT 'ANALYZE'; -- ANALYZE":                    false,
	"SELECT 1; /* x */ analyze":                       true,
	"INSERT INTO f(f) VALUES ('rebuild')":             false,
	"INSERT INTO main.[f](F) VALUES ('automerge=2')":  true,
	"INSERT INTO f(f, rank) VALUES ('rank', 'bm25')":  true,
	"INSERT INTO f(body) VALUES ('automerge=2')":      false,
	`UPDATE "docs_config" SET v = 1`:                  true,
	"SELECT load_extension('x')":                      true,
	"INSERT INTO notes VALUES ('it''s sqlite_stat1')": false,
}

func TestObstacles(t *testing.T) {
	for sql, want := range obstacles {
		if got := effectsOf(sql, setOf("docs_config")).obstacle; (got != nil) != want {
			t.Errorf("%s: %v", sql, got)
		}
	}
}

func FuzzEffects(f *testing.F) {
	for sql := range obstacles {
		f.Add(sql)
	}
	f.Add("EXPLAIN PRAGMA main.'x'(1); SELECT total_changes( )")
	f.Fuzz(func(t *testing.T, sql string) {
		rewritten, mend := subtract(sql, effectsOf(sql, nil).totalChanges, 918273645)
		if mend.Replace(rewritten) != mend.Replace(sql) {
			t.Errorf("%q became %q", sql, rewritten)
		}
	})
}
