package check

import (
	"cmp"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// onNewConnection reports a migration that does something else when it is the first to run.
func onNewConnection(m *trial.Migration) []Finding {
	u := m.Upgrade
	if u == nil || u.Err == nil && len(u.Difference) == 0 {
		return nil
	}
	e := fault.At(m.Up.File, 0, "an upgrade starts on a new connection, without %s of an earlier migration, and ", join(u.Lacks))
	if u.Err != nil {
		e.Line = u.Err.Line
		e.Message += "fails: " + u.Err.Message
	} else {
		renames := slices.IndexFunc(m.Steps, func(s step.Step) bool { return s.Verb == "rename" })
		e.Line = m.Steps[max(0, renames)].Line
		e.Message += "gives another schema than a fresh build: " + cmp.Or(u.Difference[0].After, u.Difference[0].Before).String()
		e.Detail = u.Difference.String()
	}
	return []Finding{found(Warning, e.Fix("set up in this migration what it needs, and undo it at its end"))}
}

// inRunnersTransaction notes what would go wrong if the project's own runner wraps each file.
func inRunnersTransaction(in *Input, m *trial.Migration) []Finding {
	wrapped, usual := m.Rows[sample.Wrapped], m.Rows[sample.Usual]
	if wrapped == nil {
		return nil
	}
	const ifWrapped = "if the runner wraps this file in a transaction, "
	var e *fault.Error
	for _, f := range wrapped.Failures {
		if _, failsAnyway := usual.FailureAt(f); !failsAnyway && e == nil {
			e = fault.At(m.Up.File, f.Err.Line, ifWrapped+"it fails: %s", f.Err.Message)
		}
	}
	if cascades := in.dropCascades(wrapped); len(cascades) > len(in.dropCascades(usual)) {
		c := cascades[0]
		e = at(c.Step, ifWrapped+"PRAGMA foreign_keys does nothing, and DROP TABLE %s cascades to %s", c.Step.Target, c.Table)
	}
	if e == nil {
		return nil
	}
	return []Finding{found(Note, e.Fix("have the runner run it outside a transaction; if it never opens one, pass --no-tx-wrap"))}
}
