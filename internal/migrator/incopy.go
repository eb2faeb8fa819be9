package migrator

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/proc"
	"github.com/sqlsnap/sqlsnap/internal/python"
	"github.com/sqlsnap/sqlsnap/internal/workspace"
)

// CommandFailed is the failure of the command itself, and not of running it.
type CommandFailed struct {
	Status string // such as "exit status 1"
}

func (e *CommandFailed) Error() string { return e.Status }

// Project is what the copies for the plan's command are made of.
func (p *Plan) Project() workspace.Project {
	o := p.Options
	return workspace.Project{Folder: o.ExecDir, Command: o.Exec, Database: o.DatabaseAt, Carry: o.Carry}
}

// DatabaseIn is where --database points in a copy and a site, or "" without that flag.
func (p *Plan) DatabaseIn(c *workspace.Copy, s *workspace.Site) string {
	return p.Project().DatabaseIn(c, s)
}

// PrepareCopy runs --prepare, with a site of its own.
func (p *Plan) PrepareCopy(ctx context.Context, c *workspace.Copy) error {
	line := p.Options.Prepare
	if line == "" {
		return nil
	}
	site, err := workspace.NewSite()
	if err != nil {
		return err
	}
	defer site.Remove()
	shell := p.shellIn(c, site, line)
	shell.Ready = ""
	output, err := shell.Run(ctx)
	if err == nil {
		return nil
	}
	e := fault.New("%v", err).Fix("it runs in a copy of the project, which lacks what git ignores; add such files with --carry GLOB")
	if ctx.Err() != nil {
		e = workspace.Stopped(ctx)
	}
	e.Message = "--prepare `" + line + "`: " + e.Message
	e.Detail = output
	return e
}

// RunIn runs the command once in a copy, and returns the end of its output. Calls for different copies may run concurrently.
func (p *Plan) RunIn(ctx context.Context, c *workspace.Copy, s *workspace.Site) (output string, err error) {
	output, log, err := p.runIn(ctx, c, s)
	switch {
	case ctx.Err() != nil:
		return output, p.stopped(ctx)
	case log.Stop != nil:
		return output, log.Stop
	case proc.IsExit(err):
		return output, &CommandFailed{Status: err.Error()}
	}
	return output, err
}

func (p *Plan) runIn(ctx context.Context, c *workspace.Copy, s *workspace.Site) (string, python.Log, error) {
	database := cmp.Or(p.DatabaseIn(c, s), s.Scratch())
	if err := cmp.Or(s.Furnish(), os.MkdirAll(filepath.Dir(database), 0o777)); err != nil {
		return "", python.Log{}, err
	}
	return p.run(ctx, python.Command{Shell: p.shellIn(c, s, p.Options.Exec), Database: database, Own: []string{c.Root, s.Root}})
}

// shellIn leads every path that the command is given to the copy or the site.
func (p *Plan) shellIn(c *workspace.Copy, s *workspace.Site, line string) proc.Shell {
	o := p.Options
	database := cmp.Or(p.DatabaseIn(c, s), s.Scratch())
	users := p.Project().RealDatabase()
	retarget := func(text string) string {
		if users != "" && c.Retarget(users) == users { // it lies in the home
			text = strings.ReplaceAll(text, users, database)
		}
		return c.Retarget(text)
	}
	var env []string
	for _, variable := range os.Environ() {
		env = append(env, inherited(variable, retarget))
	}
	env = append(env, workspace.ScratchHome(s.Home())...)
	env = append(env, "PWD="+c.Folder)
	variables := variablesInCopy(o)
	for _, variable := range o.Env {
		variables = append(variables, retarget(variable))
	}
	env = append(env, expand(variables, database, s.Data())...)
	return proc.Shell{Line: retarget(line), Folder: c.Folder, Env: env, Ready: o.Ready, EndsChildren: true}
}

// inherited retargets a variable of ours, but leaves the command its programs and its temporary folder.
func inherited(variable string, retarget func(string) string) string {
	switch name, value, _ := strings.Cut(variable, "="); {
	case name == "TMPDIR" || name == "TMP" || name == "TEMP":
		return variable
	case strings.EqualFold(name, "PATH") && retarget(value) != value:
		return retarget(variable) + string(os.PathListSeparator) + value
	}
	return retarget(variable)
}
