package verify

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// accepts reports whether a value of --accept, CHECK:NAME, covers a finding.
func accepts(value string, f Finding) bool {
	check, name, _ := strings.Cut(value, ":")
	return check == f.Check && sqltext.Within([]string{name}, f.about)
}

func (o Options) accepts(f Finding) bool {
	return slices.ContainsFunc(o.Accept, func(value string) bool { return accepts(value, f) })
}

// unusedAccepts returns those that cover nothing, since they may be misspelt or hide a later fault.
func (o Options) unusedAccepts(findings []Finding) []string {
	return slices.DeleteFunc(slices.Clone(o.Accept), func(value string) bool {
		return slices.ContainsFunc(findings, func(f Finding) bool { return accepts(value, f) })
	})
}

func (o Options) validateAccepts() error {
	for _, value := range o.Accept {
		if check, name, _ := strings.Cut(value, ":"); name == "" || !slices.Contains(Checks, check) {
			return fault.Usage("--accept %s is not CHECK:NAME", value).Fix("name a check and a table, column, index or trigger, as in data-loss:users.fax")
		}
	}
	return nil
}
