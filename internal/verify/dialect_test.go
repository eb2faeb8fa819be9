package verify

import (
	"slices"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
)

func TestByteaIsAWarningOnlyIfItHoldsNoBlobs(t *testing.T) {
	for column, want := range map[string]string{
		"BYTEA":                        Note,
		"bytea NOT NULL DEFAULT x''":   Note,
		"BYTEA DEFAULT NULL":           Note,
		"BYTEA DEFAULT (zeroblob(16))": Note,
		"BYTEA DEFAULT '007'":          Warning,
		"BYTEA DEFAULT ('')":           Warning,
		"BYTEA DEFAULT 0":              Warning,
		"BYTEA DEFAULT -1":             Warning,
		"CITEXT":                       Warning,
	} {
		t.Run(column, func(t *testing.T) {
			report, err := Run(t.Context(), planOf(t, migrator.Options{}, "CREATE TABLE a(x "+column+");"), Options{})
			if err != nil {
				t.Fatal(err)
			}
			if got := slices.Concat(report.Findings, report.Notes); len(got) != 1 || got[0].Severity != want {
				t.Errorf("got %v, want one %s", got, want)
			}
		})
	}
}
