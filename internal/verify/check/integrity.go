package check

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
)

func integrity(in *Input) (findings []Finding) {
	for _, p := range in.problems(probe.Damaged, probe.Orphans) {
		findings = append(findings, found(Error, describeDamage(p)))
	}
	if in.Real == nil {
		return findings
	}
	for _, p := range in.Real.Earlier.Problems {
		e := describeDamage(p)
		e.File = in.Real.Path
		e.Message += ", already before the pending migrations"
		if p.Kind == probe.Damaged {
			e.Hint = "restore a backup, or salvage it with `sqlite3 " + fault.InShell(e.File) + " .recover`; no migration is to blame"
		}
		f := found(Error, e)
		if !in.Real.Failed() && !slices.ContainsFunc(in.Real.Later.Problems, p.Same) {
			f.Message += ", which mend it"
			f.Severity = noteIf(p.Kind == probe.Orphans)
		}
		findings = append(findings, f)
	}
	for _, p := range in.Real.Later.Problems {
		if !slices.ContainsFunc(in.Real.Earlier.Problems, func(old probe.Problem) bool { return old.Same(p) && old.Rows >= p.Rows }) {
			p.File = in.Real.Path
			findings = append(findings, found(Error, describeDamage(p)))
		}
	}
	return findings
}

func describeDamage(p probe.Problem) *fault.Error {
	if p.Kind == probe.Orphans {
		return fault.At(p.File, p.Line, "foreign_key_check: %s has %s without a parent in %s", p.Name, fault.Count(int(p.Rows), "row"), p.Other).
			Fix("insert the parents, or set those keys to NULL; `PRAGMA foreign_key_check(%s)` lists them", sqltext.Literal(p.Name))
	}
	first, rest, _ := strings.Cut(p.Cause, "\n")
	e := fault.At(p.File, p.Line, "integrity_check: %s", first)
	e.Detail = rest
	return e.Fix("mend the rows or rebuild the index; look for writable_schema and ignore_check_constraints")
}
