package sample

import (
	"slices"
	"strconv"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// LiteralsIn returns the values that the steps compare each column with, or set it to.
func LiteralsIn(steps []step.Step) map[string][]any {
	literals := map[string][]any{}
	for _, s := range steps {
		if s.Verb == "insert" && !s.Has("SELECT") { // a seed
			continue
		}
		code := sqltext.Tokenize(s.SQL)
		for i, t := range code {
			if !t.IsName() {
				continue
			}
			name := sqltext.Fold(t.Value())
			for _, item := range comparedWith(code, i) {
				if value := valueOf(item); value != nil && !slices.Contains(literals[name], value) {
					literals[name] = append(literals[name], value)
				}
			}
		}
	}
	return literals
}

// comparedWith reads on from the name at i.
func comparedWith(code sqltext.Tokens, i int) (items []sqltext.Token) {
	switch {
	case code.Match(i+1, "=", "="):
		return []sqltext.Token{code.At(i + 3)}
	case code.At(i+1).Is("=", "IS"):
		return []sqltext.Token{code.At(i + 2)}
	case code.At(i + 1).Is("IN"):
		return code.Group(i + 2)
	case code.At(i + 1).Is("WHEN"): // CASE name WHEN …
		for at := i + 1; at < len(code) && !code[at].Is("END"); at++ {
			if code[at].Is("WHEN") {
				items = append(items, code.At(at+1))
			}
		}
	}
	return items
}

func valueOf(t sqltext.Token) any {
	if t.Kind == sqltext.String {
		return t.Value()
	}
	if n, err := strconv.ParseInt(t.Text, 10, 64); err == nil {
		return n
	}
	return nil
}
