package main

import (
	"fmt"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
)

// section is a part of the report that says what the migrations do, and judges nothing.
type section struct {
	heading string // empty if the options do not ask for it
	items   []string
}

// quoter makes a name, or text with names in it, safe for one kind of output.
type quoter func(string) string

func (p *reportPrinter) printSection(s section) {
	if s.heading != "" {
		p.ui.printf("%s\n", s.heading)
	}
	for _, item := range s.items {
		p.ui.printf("    %s\n", item)
	}
}

func (p *reportPrinter) changes(quote quoter) section {
	changes := p.report.Changes
	if changes == nil {
		return section{}
	}
	since := "since " + quote(p.report.Since)
	switch {
	case *changes == nil:
		return section{heading: "the schema changes " + since + " are unknown, because a migration fails there or here"}
	case len(*changes) == 0:
		return section{heading: "no schema changes " + since}
	}
	s := section{heading: fault.Count(len(*changes), "schema change") + " " + since + ":"}
	for _, c := range *changes {
		s.items = append(s.items, describeChange(c, quote))
	}
	return s
}

func describeChange(c schema.Change, quote quoter) string {
	subject := quote(c.Name)
	detail := c.Detail
	switch c.Type {
	case "column":
		subject = quote(c.Table + "." + c.Name)
	case "constraint":
		subject = "on " + quote(c.Table) // the detail begins with its name
	}
	line := c.Change + " " + c.Type + " " + subject
	if detail == "" {
		return line
	}
	// The body of a view or a trigger is easier to read in the migration.
	const longest = 200
	if runes := []rune(detail); len(runes) > longest && (c.Type == "view" || c.Type == "trigger") {
		detail = strings.TrimSpace(string(runes[:longest])) + "…"
	}
	return line + ": " + quote(detail)
}

func (p *reportPrinter) lostRows(quote quoter) section {
	lost := p.report.LostRows
	if lost == nil {
		return section{}
	}
	from := quote(p.opts.From)
	switch {
	case *lost == nil:
		return section{heading: "the rows of " + from + " were not counted, because a pending migration fails"}
	case len(*lost) == 0:
		return section{heading: "no table lost rows on the copy of " + from}
	}
	s := section{heading: fault.Count(len(*lost), "table") + " lost rows on the copy of " + from + ":"}
	for _, t := range *lost {
		s.items = append(s.items, fmt.Sprintf("%s lost %d of %s", quote(t.Table), t.Lost, fault.Count(int(t.Had), "row")))
	}
	return s
}

// idleUpgrades keeps a rehearsal that tried no migration from looking like one that did.
func (p *reportPrinter) idleUpgrades(quote quoter) section {
	var idle []string
	for _, u := range p.report.Upgrades {
		if u.Unchanged {
			idle = append(idle, quote(u.From))
		}
	}
	if idle == nil {
		return section{}
	}
	return section{heading: "the upgrade from " + strings.Join(idle, ", ") + " changed nothing; if there are new migrations, the command did not run them"}
}
