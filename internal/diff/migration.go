package diff

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"time"

	"github.com/sqlsnap/sqlsnap/internal/ddl"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
)

// NewMigration writes the next migration into the directory of From, and returns its files, the up first.
func (p *Pair) NewMigration(ctx context.Context, name string, opts Options) (*Result, []layout.Draft, error) {
	plan := p.From.plan
	form, err := plan.Layout.Next(plan.Migrations, name, time.Now())
	if err != nil {
		return nil, nil, err
	}
	up, err := p.newJob(ctx, opts)
	if err != nil {
		return nil, nil, err
	}
	up.forTool = form.HasTransaction && !plan.Options.NoTxWrap
	down := &job{ctx: ctx, from: &p.To, to: &p.From, renames: reversed(up.renames, p.From.Schema), forTool: up.forTool}
	down.opts = ddl.Options{AllowDrop: true, FillWithZeros: true}
	result, err := up.run()
	if err != nil || len(result.Script) == 0 {
		return result, nil, err
	}
	back := &Result{}
	if form.HasDown {
		if back, err = down.run(); err != nil {
			e := fault.From(err)
			e.Message = "cannot write the down: " + e.Message
			return nil, nil, e.Fix("leave out --new to get the up alone")
		}
	}
	drafts := form.Files(nestable(result.Script).Format(plan.Layout.Frame), nestable(back.Script).Format(plan.Layout.Frame))
	return result, drafts, p.publish(ctx, drafts)
}

// nestable makes a savepoint of a script's own transaction, which works whether or not the runner has opened one.
func nestable(script ddl.Script) ddl.Script {
	for i, st := range script {
		switch st.SQL {
		case "BEGIN":
			script[i].SQL = "SAVEPOINT migration"
		case "COMMIT":
			script[i].SQL = "RELEASE migration"
		}
	}
	return script
}

// publish takes the files back unless the directory then builds the wanted schema, as its tool would run it.
func (p *Pair) publish(ctx context.Context, drafts []layout.Draft) (err error) {
	var written []string
	defer func() {
		for _, path := range written {
			if err != nil {
				_ = os.Remove(path)
				_ = os.Remove(filepath.Dir(path)) // only a folder of its own is empty now
			}
		}
	}()
	for _, draft := range drafts {
		if _, err := os.Lstat(draft.Path); !errors.Is(err, os.ErrNotExist) {
			return fault.At(draft.Path, 0, "is there already").Fix("choose another name for --new")
		}
		if err := os.MkdirAll(filepath.Dir(draft.Path), 0o777); err != nil {
			return fault.Write(draft.Path, err)
		}
		written = append(written, draft.Path)
		if err := snapshot.WriteText(ctx, draft.Path, draft.Text); err != nil {
			return err
		}
	}
	plan, err := migrator.Load(p.From.plan.Options)
	if err != nil {
		return err
	}
	built := Side{plan: plan}
	err = snapshot.WithScratch(func(path string) error {
		built.path = path
		return built.build(ctx)
	})
	if err != nil {
		return unproved("the directory does not build with it: %v", err)
	}
	if len(schema.DiffAsWritten(built.Schema, p.To.Schema)) > 0 {
		return unproved("with it, the directory builds another schema")
	}
	return nil
}
