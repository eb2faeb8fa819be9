package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/verify"
)

func TestAGeneratedDownInManyFilesIsOneEntry(t *testing.T) {
	report := &verify.Report{}
	for i := range maxPlaces + 3 {
		report.Findings = append(report.Findings, verify.Finding{
			Check: "down", Severity: verify.Warning, File: fmt.Sprint(i, ".sql"), Line: 4, Order: i,
			Message: fmt.Sprint("the down fails: no such table: new_", i), Hint: "undo the rebuild",
		})
	}
	p := &reportPrinter{ui: &ui{color: "never"}, plan: &migrator.Plan{}, report: report, hinted: map[string]bool{}}
	groups := p.groups(p.entries())
	if text := p.format(groups[0]); len(groups) != 1 || !strings.HasSuffix(text, ", 2.sql:4 and 2 more\nhint: undo the rebuild\n") {
		t.Errorf("got %d entries, the first:\n%s", len(groups), text)
	}
}
