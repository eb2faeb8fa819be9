package verify

import (
	"context"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/verify/check"
	"github.com/sqlsnap/sqlsnap/internal/verify/rehearsal"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
)

// Rehearses reports whether the run compares databases around a whole command, and not around each migration.
func (o Options) Rehearses(plan *migrator.Plan) bool {
	return plan.Options.Exec != "" && !o.Steps && (o.Base != "" || o.From != "" || len(o.Releases) > 0)
}

// rehearse checks a fresh install as any finished database, and adds what each upgrade did.
func rehearse(ctx context.Context, plan *migrator.Plan, in *check.Input, opts Options) (*Report, error) {
	r, err := rehearsal.Run(ctx, plan, rehearsal.Options{Base: opts.Base, Releases: opts.Releases, From: opts.From, Interrupt: opts.Interrupt, Progress: opts.Progress})
	if err != nil {
		return nil, err
	}
	defer r.Close()
	if in.Facts, err = trial.All(ctx, plan, trial.Options{Dumps: opts.Schema != "", Build: r.Fresh}); err != nil {
		return nil, err
	}
	in.Upgrades = r.Upgrades
	shipped := &branch{scope: &scope{plan: plan}}
	for _, u := range r.Upgrades {
		if u.IsReal {
			continue
		}
		if u.Coverage.Tables > 0 {
			in.Coverage.Tables = u.Coverage.Tables
			in.Coverage.Filled = u.Coverage.Filled
			in.Coverage.Unfilled = append(in.Coverage.Unfilled, u.Coverage.Unfilled...)
		}
		if in.Final != nil { // what has shipped is not this upgrade's fault
			in.Final.Problems = slices.DeleteFunc(in.Final.Problems, func(p probe.Problem) bool { return slices.ContainsFunc(u.Earlier, p.Same) })
		}
	}
	report := newReport(in, shipped, opts)
	report.Upgrades = r.Upgrades
	report.Warnings = r.Warnings
	for _, u := range r.Upgrades {
		report.noteEffect(u)
	}
	return report, nil
}

// noteEffect leaves the schema changes of the newest release, and the lost rows of the real database.
func (r *Report) noteEffect(u *rehearsal.Upgrade) {
	var changes []schema.Change
	var lost []trial.LostRows
	if d := u.Effect; d != nil {
		changes = schema.Diff(d.Before, d.After)
		lost = append([]trial.LostRows{}, trial.Lost(d.Tables)...)
	}
	if u.IsReal {
		r.LostRows = &lost
		return
	}
	r.Changes = &changes
	r.Since = u.From
}

// checkUpgrades gives each finding the release that it comes from.
func checkUpgrades(c check.Check, upgrades []*rehearsal.Upgrade) (findings []Finding) {
	for _, u := range upgrades {
		for _, f := range named(c.Name, c.OfUpgrade(u), nil) {
			f.From = u.From
			findings = append(findings, f)
		}
	}
	return findings
}

// shared makes one finding of those that several releases have, and names the releases in its message.
func shared(findings []Finding) (merged []Finding) {
	for _, f := range findings {
		i := slices.IndexFunc(merged, func(known Finding) bool {
			return f.From != "" && known.From != "" && known.Check == f.Check && known.Severity == f.Severity && known.Message == f.Message
		})
		if i < 0 {
			merged = append(merged, f)
		} else {
			merged[i].From += ", " + f.From
		}
	}
	for i, f := range merged {
		if f.From != "" {
			merged[i].Message = "from " + f.From + ": " + f.Message
		}
	}
	return merged
}
