package verify

import (
	"slices"
	"strings"
	"testing"
)

func TestEntriesMergeOneCauseOfOneFile(t *testing.T) {
	report := &Report{
		Findings: []Finding{
			{Check: "ignored-pragma", Severity: Warning, File: "2.sql", Cause: "keys", Message: "pragma", Hint: "move it"},
			{Check: "data-loss", Severity: Warning, File: "2.sql", Cause: "keys", Message: "cascade", Hint: "turn them off"},
			{Check: "data-loss", Severity: Warning, File: "2.sql", Cause: "keys", Message: "cascade", Hint: "turn them off"},
			{Check: "data-loss", Severity: Warning, File: "3.sql", Cause: "keys", Message: "other file"},
			{Check: "apply", Severity: Error, File: "3.sql", Cause: "keys", Message: "error"},
			{Check: "down", Severity: Warning, File: "2.sql", Message: "no cause"},
			{Check: "down", Severity: Warning, File: "2.sql", Message: "no cause"},
		},
		Notes: []Finding{{Check: "populated", Severity: Note, File: "2.sql", Cause: "keys", Message: "note", Hint: "move it"}},
	}
	var got []string
	for _, e := range report.Entries() {
		text := e.Message
		for _, f := range e.Others {
			text += " + " + f.Message
		}
		got = append(got, text+": "+strings.Join(e.Hints(), ", "))
	}
	want := []string{"error + other file: ", "cascade + pragma + note: turn them off, move it", "no cause: ", "no cause: "}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
