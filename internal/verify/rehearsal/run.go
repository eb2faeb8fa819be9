package rehearsal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/workspace"
)

// trial is the work on one upgrade. After its first error, each run fails at once and no fact is noted.
type trial struct {
	*Rehearsal
	*Upgrade
	site  *workspace.Site
	old   *version
	tools []string // the tables of the migration tool
	err   error
}

// version is the code of one commit, ready to run.
type version struct {
	*workspace.Copy
	pristine workspace.Files
	place    workspace.Place // of the database of its fresh install
}

// outcome is what a run of the command has left.
type outcome struct {
	workspace.State
	failure *Failure
}

func (r *Rehearsal) newTrial(upgrade *Upgrade) *trial {
	t := &trial{Rehearsal: r, Upgrade: upgrade}
	t.site, t.err = workspace.NewSite()
	return t
}

func (t *trial) close() {
	t.old.remove()
	if t.site != nil {
		t.site.Remove()
	}
}

// ok keeps the first error, and reports whether there is none so far.
func (t *trial) ok(err error) bool {
	t.err = cmp.Or(t.err, err, context.Cause(t.ctx))
	return t.err == nil
}

func (t *trial) checkOut(commit string) *version {
	t.opts.Progress(t.From + ": copying the project")
	code, err := t.plan.Project().Copy(t.ctx, commit)
	v := &version{Copy: code}
	if t.ok(err) && t.ok(t.plan.PrepareCopy(t.ctx, code)) {
		v.pristine = workspace.Scan(code.Root)
	}
	return v
}

func (v *version) remove() {
	if v != nil && v.Copy != nil {
		v.Remove()
	}
}

func (t *trial) stage(v *version) workspace.Stage {
	return workspace.Stage{Copy: v.Copy, Site: t.site, Pristine: v.pristine}
}

// install starts a version for the first time, and finds its database by what it writes.
func (t *trial) install(v *version, what string) *install {
	if t.plan.Options.Ready != "" {
		t.turn.Lock() // servers want the same port
		defer t.turn.Unlock()
	}
	in := &install{}
	if !t.ok(t.plan.SetUpFile(t.ctx, t.site.Scratch())) {
		return in
	}
	output, failure := t.execute(v, what)
	in.failure = failure
	if failure != nil {
		return in
	}
	stage := t.stage(v)
	if path := cmp.Or(t.plan.DatabaseIn(v.Copy, t.site), t.findDatabase(stage.Written())); sqlite.IsDatabase(path) {
		v.place = stage.PlaceOf(path)
		in.State = t.take(stage, v.place, v.place.InCopy)
		in.census = t.count(in.Database)
	}
	if len(in.schema) == 0 {
		hint := "the command must migrate; if it keeps its database outside the project and HOME, point it at $SQLSNAP_DB, or give it a folder with --env 'NAME={dir}'"
		in.failure = &Failure{Cause: "the command made no database", Output: output, Hint: cmp.Or(t.plan.WantedHint(output), hint)}
	}
	return in
}

// findDatabase prefers a script's own file to the copy that it leaves in $SQLSNAP_DB, since only that is read again.
func (t *trial) findDatabase(written []string) string {
	scratch := t.site.Scratch()
	own := workspace.MainDatabase(slices.DeleteFunc(written, func(path string) bool { return strings.HasPrefix(path, scratch) }))
	return workspace.MainDatabase([]string{own, scratch})
}

// start runs a version on a state.
func (t *trial) start(v *version, from workspace.State, what string) outcome {
	return t.startWatched(v, from, what, func(_ string, run func()) { run() })
}

// startWatched lets watch surround the run. It gets the path of the database.
func (t *trial) startWatched(v *version, from workspace.State, what string, watch func(path string, run func())) (o outcome) {
	usesCopy := from.Place.InCopy || v.place.InCopy
	if t.plan.Options.Ready != "" || usesCopy && v == t.today {
		t.turn.Lock()
		defer t.turn.Unlock()
	}
	stage := t.stage(v)
	if t.err != nil || !t.ok(stage.Load(from)) {
		return outcome{failure: &Failure{}}
	}
	watch(stage.Path(from.Place), func() { _, o.failure = t.execute(v, what) })
	place := from.Place
	if sqlite.IsDatabase(stage.Path(v.place)) { // an upgrade may move it
		place = v.place
	}
	if o.State = t.take(stage, place, usesCopy); o.Database == "" && o.failure == nil {
		o.failure = &Failure{Cause: "the database is gone"}
	}
	return o
}

func (t *trial) take(stage workspace.Stage, place workspace.Place, usesCopy bool) workspace.State {
	state, err := stage.Take(place, usesCopy, t.newPath())
	if t.ok(err) && state.Database != "" && sqlite.HasSidecars(state.Database) {
		t.with(state.Database, func(*sqlite.Conn) error { return nil }) // which takes in the log of a server that was ended
	}
	return state
}

func (t *trial) execute(v *version, what string) (output string, f *Failure) {
	t.opts.Progress(t.From + ": " + what)
	t.Runs++
	output, err := t.plan.RunIn(t.ctx, v.Copy, t.site)
	separator := string(filepath.Separator)
	output = strings.NewReplacer("file://"+v.Root+separator, "", v.Root+separator, "", t.site.Home(), "~").Replace(output)
	if failed, isOwn := errors.AsType[*migrator.CommandFailed](err); isOwn {
		return output, &Failure{Cause: cmp.Or(causeIn(output), failed.Status), Output: output, Hint: t.plan.WantedHint(output)}
	}
	if err != nil {
		e := *fault.From(err)
		e.Message = t.From + ": " + what + ": " + e.Message
		e.Detail = output
		t.ok(&e)
		return output, &Failure{}
	}
	return output, nil
}

// sqliteMessage matches SQLite's own words, which every driver passes on.
var sqliteMessage = regexp.MustCompile(`(\w+ KEY |NOT NULL |UNIQUE |CHECK )constraint failed|no such (table|column|index|function|module|collation)|` +
	`duplicate column name|(table|index|trigger|view) \S+ (already exists|has no column)|Cannot add a|malformed JSON|datatype mismatch|database is locked|near "`)

// errorLine matches the line with which most languages report an exception.
var errorLine = regexp.MustCompile(`(?m)^[\w.:]*(Error|Exception|Locked|panic|fatal|error)[\w.:]*(: | - | \[)`)

// causeIn returns the first of SQLite's messages in a command's output, or else the first error, or "".
func causeIn(output string) string {
	const longest = 200
	for _, pattern := range []*regexp.Regexp{sqliteMessage, errorLine} {
		if at := pattern.FindStringIndex(output); at != nil {
			line, _, _ := strings.Cut(output[at[0]:], "\n")
			return fmt.Sprintf("%.*s", longest, strings.TrimSpace(line))
		}
	}
	return ""
}
