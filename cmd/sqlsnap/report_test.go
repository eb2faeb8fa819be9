package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/verify"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

func TestOneCauseIsOneEntryInEveryOutput(t *testing.T) {
	report := &verify.Report{Dir: "db", Findings: []verify.Finding{
		{Check: "ignored-pragma", Severity: verify.Warning, File: "2.sql", Line: 2, Cause: "keys", Message: "ignored", Hint: "move it"},
		{Check: "data-loss", Severity: verify.Warning, File: "2.sql", Line: 5, Cause: "keys", Message: "cascades", Detail: "DROP TABLE a;", Hint: "keys off"},
	}}
	p := &reportPrinter{ui: &ui{color: "never"}, report: report, hinted: map[string]bool{}}
	entry := p.entries()[0]
	for _, c := range []struct{ got, want string }{
		{
			got:  p.format(group{Entry: entry}),
			want: "2.sql:5: warning: cascades [data-loss]\n    DROP TABLE a;\n  also, line 2: ignored [ignored-pragma]\nhint: keys off\nhint: move it\n",
		},
		{
			got:  annotation(entry),
			want: "::warning file=2.sql,line=5,title=data-loss::2.sql:5: cascades%0ADROP TABLE a;%0Aalso, line 2: ignored [ignored-pragma]%0Ahint: keys off%0Ahint: move it",
		},
		{
			got:  markdownEntry(entry),
			want: "**warning** at `2.sql:5`: `cascades [data-loss]`\n  - `also, line 2: ignored [ignored-pragma]`\n  - hint: `keys off`\n  - hint: `move it`",
		},
		{got: p.counts(), want: "1 warning"},
	} {
		if c.got != c.want {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}

func TestLostRowsAreListedByTable(t *testing.T) {
	report := &verify.Report{LostRows: &[]trial.LostRows{{Table: "costs", Had: 2, Lost: 1}}}
	s := (&reportPrinter{report: report, opts: verify.Options{From: "app.db"}}).lostRows(inertLine)
	if !strings.HasPrefix(s.heading, "1 table lost rows") || !slices.Equal(s.items, []string{"costs lost 1 of 2 rows"}) {
		t.Errorf("got %q", s)
	}
}

func TestNamesStayTextInMarkdown(t *testing.T) {
	for name, want := range map[string]string{
		"<b>|@team [a](b)": "`<b>|@team [a](b)`",
		"a`b``c":           "```a`b``c```",
		"`a":               "`` `a ``",
		"a\n\n# b\r":       "`a\\n\\n# b\\r`",
		"":                 "`  `",
	} {
		if got := codeSpan(name); got != want {
			t.Errorf("%q: got %q, want %q", name, got, want)
		}
	}
}
