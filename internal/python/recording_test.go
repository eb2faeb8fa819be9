package python

import (
	"strings"
	"testing"
)

func TestBind(t *testing.T) {
	parameters := map[string]string{"1": "-1", "2": "'b'", "name": "NULL"}
	for sql, want := range map[string]string{
		"SELECT ?, ?":            "SELECT  -1 ,  'b' ",
		"SELECT ?2, ?1":          "SELECT  'b' ,  -1 ",
		"SELECT :name, @name":    "SELECT  NULL ,  NULL ",
		"SELECT 1-?":             "SELECT 1- -1 ",
		"SELECT '?', \":name\"":  "SELECT '?', \":name\"",
		"SELECT /* ? */ ? -- ?":  "SELECT /* ? */  -1  -- ?",
		"SELECT :other, ?3, : x": "SELECT :other, ?3, : x",
	} {
		if got := bind(sql, parameters); got != want {
			t.Errorf("bind(%q) = %q, want %q", sql, got, want)
		}
	}
}

func FuzzBind(f *testing.F) {
	f.Add("UPDATE t SET a = ?, b = :name WHERE c = '?' AND d = ?1")
	f.Fuzz(func(t *testing.T, sql string) {
		if got := bind(sql, nil); got != sql {
			t.Errorf("without parameters, %q became %q", sql, got)
		}
		got := bind(sql, map[string]string{"1": "1", "name": "2"})
		if !strings.ContainsAny(sql, "?:@") && got != sql {
			t.Errorf("without placeholders, %q became %q", sql, got)
		}
	})
}
