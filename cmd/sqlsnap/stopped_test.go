package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/verify"
)

func TestAStoppedRunSaysSo(t *testing.T) {
	report := &verify.Report{Stopped: fault.New("timed out").Fix("wait")}
	p := &reportPrinter{report: report}
	if got := p.counts(); got != "unfinished, with no errors or warnings so far" {
		t.Errorf("got %q", got)
	}
	report.Findings = []verify.Finding{{Check: "down", Severity: verify.Warning}}
	if got := p.counts(); got != "unfinished, with 1 warning so far" {
		t.Errorf("got %q", got)
	}
	text, _ := json.Marshal(documentOf(report))
	for _, want := range []string{`"ok":false`, `"findings":[{"check":"down"`, `"error":"timed out","hint":"wait"`} {
		if !strings.Contains(string(text), want) {
			t.Errorf("no %s in %s", want, text)
		}
	}
}
