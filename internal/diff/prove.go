package diff

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
)

// errUnproved is the cause of a failure that is the script's, and not the rows'.
var errUnproved = errors.New("the SQL could not be proved")

func unproved(format string, args ...any) *fault.Error {
	e := fault.New("%v: %s", errUnproved, fmt.Sprintf(format, args...))
	e.Cause = errUnproved
	return e.Fix("check each --fill, --function and --collation; or else write this change by hand, and try it with `sqlsnap verify`")
}

// prove runs the script on real rows, or else on the hardest made-up ones that fit.
func (j *job) prove(result *Result) error {
	touched := j.touched()
	for _, c := range j.migration.Copies {
		if j.checksByStandIn(c.Into.Name) {
			e := fault.New("the CHECKs of %s were not tried, since they need the application's function", c.Into.Name)
			result.Warnings = append(result.Warnings, e.Fix("run the SQL on a connection that has it"))
		}
	}
	isReal, err := j.hasRealRows(touched)
	if err != nil {
		return err
	}
	if isReal {
		result.Rows = "the rows of " + j.from.plan.Options.Database
		return j.proveOnOwnRows(result)
	}
	result.Rows = "made-up rows"
	var misfits []*misfit
	for _, profile := range slices.Concat([]sample.Profile{sample.Usual, sample.Easy}, j.harderProfiles()) {
		if profile == sample.Easy && len(misfits) == 0 {
			continue
		}
		var m *misfit
		if err := j.tryMadeUp(profile, touched); errors.As(err, &m) {
			misfits = append(misfits, m)
		} else if err != nil {
			return err
		}
		if profile == sample.Easy && m != nil {
			result.Rows = "a database without made-up rows, since those do not fit"
		}
	}
	if len(misfits) == 0 {
		return nil
	}
	result.Warnings = append(result.Warnings, misfits[0].ofMadeUpRows())
	return j.proveOnOwnRows(result) // those that migrations insert are in every database
}

func (j *job) proveOnOwnRows(result *Result) error {
	err := j.try(j.from.path)
	m, isMisfit := errors.AsType[*misfit](err)
	if !isMisfit {
		return err
	}
	e := m.ofRealRows(j.from.plan.Options.Database)
	if m.isConversion && j.opts.AllowDrop {
		result.Warnings = append(result.Warnings, e.Fix("--allow-drop permits that"))
		return nil
	}
	return e
}

func (j *job) hasRealRows(tables []string) (has bool, err error) {
	if j.from.plan.Options.Database == "" {
		return false, nil
	}
	err = j.from.plan.Use(j.ctx, j.from.path, func(conn *sqlite.Conn) error {
		has = len(tables) == 0 || slices.ContainsFunc(tables, func(table string) bool { return countRows(conn, "main", table) > 0 })
		return nil
	})
	return has, err
}

// countRows is 0 for a virtual table whose module is missing.
func countRows(conn *sqlite.Conn, database, table string) int64 {
	n, _ := sqlite.Int(conn, "SELECT count(*) FROM "+database+"."+sqltext.Ident(table))
	return n
}

// harderProfiles are for the changes that the usual rows get through, though real ones may not.
func (j *job) harderProfiles() (profiles []sample.Profile) {
	changes := schema.DiffAsWritten(j.renamed, j.to.Schema)
	if slices.ContainsFunc(changes, func(c schema.Change) bool { return c.AddsUnique(j.renamed, j.to.Schema) }) {
		profiles = append(profiles, sample.Twins)
	}
	if slices.ContainsFunc(changes, func(c schema.Change) bool {
		return c.Type == "column" && c.Change == "changed" && c.Before.Column.Affinity != c.After.Column.Affinity
	}) {
		profiles = append(profiles, sample.Digits)
	}
	return profiles
}

// onCopy hands over a scratch copy of a database.
func (j *job) onCopy(source string, use func(path string) error) error {
	return snapshot.WithScratch(func(path string) error {
		if err := clone.File(j.ctx, source, path); err != nil {
			return err
		}
		return use(path)
	})
}

func (j *job) tryMadeUp(profile sample.Profile, touched []string) error {
	tables := func(s schema.Schema) schema.Schema {
		chosen := s.Stored().Where(func(o schema.Object) bool { return slices.Contains(touched, o.Name) })
		return append(chosen, s.Where(schema.Object.IsVirtual)...)
	}
	return j.onCopy(j.from.path, func(path string) error {
		err := j.from.plan.Use(j.ctx, path, func(conn *sqlite.Conn) error {
			if err := conn.SetForeignKeys(true); err != nil {
				return err
			}
			return sample.NewFiller(j.ctx).Fill(conn, sample.Request{Profile: profile, Tables: tables})
		})
		if err != nil {
			return err
		}
		return j.try(path)
	})
}

// try runs the script on copies of a database, with foreign keys on and off.
func (j *job) try(before string) error {
	var both errgroup.Group
	var errs [2]error
	for i, keys := range []bool{false, true} {
		if keys && j.migration.BrokenKey != "" {
			continue
		}
		both.Go(func() error {
			errs[i] = j.onCopy(before, func(path string) error {
				return j.from.plan.Use(j.ctx, path, func(conn *sqlite.Conn) error { return j.tryOn(conn, before, keys) })
			})
			return nil
		})
	}
	return cmp.Or(both.Wait(), context.Cause(j.ctx), errs[0], errs[1])
}

func (j *job) tryOn(conn *sqlite.Conn, before string, keys bool) error {
	start := fmt.Sprintf("PRAGMA journal_mode = TRUNCATE; PRAGMA foreign_keys = %t;", keys) // in memory, the journal would grow with the database
	if len(j.from.plan.Options.Functions)+len(j.from.plan.Options.Collations) > 0 {
		start += "REINDEX;" // the real ones have made the indexes, and the stand-ins would not find their entries
	}
	if j.forTool {
		start += "BEGIN"
	}
	if err := conn.Exec(start); err != nil {
		return err
	}
	for _, st := range j.script() {
		sql := st.SQL
		if !isGuard(st) && slices.ContainsFunc(st.Tests, j.checksByStandIn) {
			sql = "PRAGMA ignore_check_constraints = ON;" + schema.Terminate(sql) + "PRAGMA ignore_check_constraints = OFF"
		}
		if err := conn.Exec(sql); err != nil {
			return j.explain(conn, st, err)
		}
	}
	if conn.InTransaction() {
		if err := conn.Exec("COMMIT"); err != nil {
			return unproved("its COMMIT fails: %v", err)
		}
	}
	after, err := j.from.read(conn)
	if err != nil {
		return err
	}
	if left := schema.DiffAsWritten(j.to.Schema, after); len(left) > 0 {
		e := unproved("it gives another schema")
		e.Detail = left.String()
		return e
	}
	return j.compareRows(conn, before, after)
}

// checksByStandIn is true of a table with a CHECK that only the application's own function can decide.
func (j *job) checksByStandIn(table string) bool {
	o, _ := j.to.Schema.Find(table)
	return slices.ContainsFunc(o.Structure().Checks, func(check sqltext.Tokens) bool {
		return slices.ContainsFunc(j.from.plan.Options.Functions, func(name string) bool { return check.Has(strings.ToUpper(name)) })
	})
}

func (j *job) compareRows(conn *sqlite.Conn, before string, after schema.Schema) error {
	result, err := compare.WithFile(conn, before, j.from.Schema, after, j.renames)
	if err != nil {
		return err
	}
	if len(result.Stale) > 0 {
		return unproved("the search index %s is not in step afterwards", result.Stale[0].Name)
	}
	if err := j.checkRowids(conn, before, after); err != nil {
		return err
	}
	var conversion error
	for _, t := range result.Tables {
		if !t.Remains {
			continue // by --allow-drop
		}
		if t.Gone > 0 || t.SequenceReset {
			return unproved("%s loses rows or its counter", t.Before.Name)
		}
		for _, c := range t.Changed {
			switch {
			case c.Rows == 0 && (c.After.NotNull || c.After.IsRowid):
			case c.After.Generated: // by --allow-drop
			case c.Nulled == 0 && c.Before.Affinity != c.After.Affinity:
				conversion = j.conversionOf(conn, before, t.Before, c)
			default:
				return unproved("the values of %s.%s change", t.Before.Name, c.Before.Name)
			}
		}
	}
	return conversion
}

// checkRowids finds what is no loss: rows that a trigger has added, and hidden rowids that have changed.
func (j *job) checkRowids(conn *sqlite.Conn, before string, after schema.Schema) error {
	if err := conn.Attach(before, "earlier"); err != nil {
		return err
	}
	defer func() { _ = conn.Exec("DETACH earlier") }() // or it goes with the connection
	for _, old := range j.from.Schema.OfType("table").Stored() {
		now, _ := after.Find(j.renames.Table(old.Name))
		if now.Type != "table" || now.IsVirtual() {
			continue
		}
		measure := "count(*)"
		if was, is := old.Structure(), now.Structure(); !was.WithoutRowid && is.HasHiddenRowid() && !was.Has("_rowid_") && !is.Has("_rowid_") {
			measure += ", max(_rowid_), sum(_rowid_ % 1000003)" // which cannot overflow
		}
		query := fmt.Sprintf("SELECT (SELECT %s FROM earlier.%s) IS NOT (SELECT %[1]s FROM main.%[3]s)", measure, sqltext.Ident(old.Name), sqltext.Ident(now.Name))
		if differs, err := sqlite.Int(conn, query); err != nil || differs != 0 {
			return cmp.Or(err, error(unproved("%s has other rows or rowids afterwards", now.Name)))
		}
	}
	return nil
}
