package check

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
)

func quotedString(in *Input) []Finding {
	return slices.Concat(quotedDefaults(in), namedDefaults(in), refusedByDriver(in, quotedWords(in)))
}

// refusedByDriver is for better-sqlite3, which takes no word in double quotes for text.
func refusedByDriver(in *Input, findings []Finding) []Finding {
	if len(findings) == 0 || !in.Plan.Driver().Has(layout.BetterSQLite3) {
		return findings
	}
	for i := range findings {
		findings[i].Message += "; better-sqlite3 refuses that"
		if in.Plan.Driver().IsSure {
			// Only Drizzle is known to migrate through the application's own driver.
			findings[i].Severity = errorIf(in.Plan.Layout.Name == "drizzle")
		}
	}
	return findings
}

func quotedDefaults(in *Input) (findings []Finding) {
	for _, p := range in.problems(probe.QuotedDefault) {
		e := fault.At(p.File, p.Line, "the default of %s.%s is in quotes, so each row gets the text %s and not its value", p.Name, p.Column.Name, p.Cause)
		findings = append(findings, found(Warning, e.Fix("write DEFAULT (%s)", p.Cause)))
	}
	return findings
}

func namedDefaults(in *Input) (findings []Finding) {
	for _, p := range in.problems(probe.NamedDefault) {
		e := fault.At(p.File, p.Line, "SQLite takes the default %s of %s.%s for a name, so each row gets the text %s", p.Cause, p.Name, p.Column.Name, p.Column.Default)
		if strings.HasPrefix(p.Cause, "[") {
			findings = append(findings, found(Warning, e.Fix("write DEFAULT %s", sqltext.Literal(p.Cause))))
		} else {
			findings = append(findings, found(Note, e.Fix("write DEFAULT %s if that is meant; a default cannot read a column", p.Column.Default)))
		}
	}
	return findings
}

func quotedWords(in *Input) (findings []Finding) {
	for _, m := range in.Empty.Migrations {
		var text []probe.Quoted
		for _, r := range m.Results {
			if r.Err != nil {
				continue
			}
			var names []probe.Quoted
			for _, q := range r.Quoted {
				if isPlainlyText(q) {
					text = append(text, q)
				} else {
					names = append(names, q)
				}
			}
			if len(names) > 0 {
				findings = append(findings, describeNames(r.File, names[0].Line, "", names))
			}
		}
		if len(text) > 0 {
			findings = append(findings, describeText(m.Up.File, text[0].Line, "", text[0]))
		}
	}
	for _, p := range in.problems(probe.QuotedWord) {
		prefix := p.Type + " " + p.Name + ": "
		if isPlainlyText(*p.Quoted) {
			findings = append(findings, describeText(p.File, p.Line, prefix, *p.Quoted))
		} else {
			findings = append(findings, describeNames(p.File, p.Line, prefix, []probe.Quoted{*p.Quoted}))
		}
	}
	return findings
}

func describeNames(file string, line int, prefix string, names []probe.Quoted) Finding {
	var words []string
	for _, q := range names {
		words = appendNew(words, sqltext.Ident(q.Word))
	}
	first := sqltext.Literal(names[0].Word)
	e := fault.At(file, line, "%s%s names no column, so SQLite takes it for the text %s", prefix, words[0], first)
	if len(words) > 1 {
		e.Message += "; likewise " + join(words[1:])
	}
	return found(Warning, e.Fix("write %s if the text is meant; otherwise name a column that exists at this point", first))
}

func describeText(file string, line int, prefix string, q probe.Quoted) Finding {
	e := fault.At(file, line, "%stext such as %s is in double quotes, which some builds of SQLite refuse", prefix, sqltext.Ident(q.Word))
	return found(Note, e.Fix("write text in single quotes"))
}

// isPlainlyText is false for a word that is, or is nearly, a column of the statement's tables.
func isPlainlyText(q probe.Quoted) bool {
	word := sqltext.Fold(q.Word)
	if slices.Contains(q.Columns, word) {
		return q.AsValue && q.Word != word // "Name" as a value, beside a column name
	}
	if slices.ContainsFunc(q.Columns, func(column string) bool { return sqltext.IsTypo(word, column) }) {
		return false
	}
	isName := word != "" && len(sqltext.Tokenize(word)) == 1 && sqltext.Tokenize(word)[0].Kind == sqltext.Word
	shouts := len(word) > 1 && q.Word == strings.ToUpper(q.Word)
	return q.AsValue || !isName || shouts
}
