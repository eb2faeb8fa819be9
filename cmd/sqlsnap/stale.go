package main

import (
	"path/filepath"
	"slices"

	"github.com/spf13/pflag"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
)

func (u *ui) warnIfStale(template string) {
	settingsAt := func(folder string) string {
		config, err := project.LoadConfig(folder)
		if err != nil || config.Path == "" {
			return "" // as on a machine that has only the template
		}
		return digestOf(config)
	}
	if warning := snapshot.Stale(template, settingsAt); warning != nil {
		u.warn([]*fault.Error{warning})
	}
}

// digestOf covers the settings that decide what is in a template.
func digestOf(config *project.Config) string {
	keys := []string{"dir"}
	newBuild(&ui{}).Flags().VisitAll(func(f *pflag.Flag) {
		if !slices.Contains([]string{"output", "schema", "no-cache", "force", "timeout"}, f.Name) {
			keys = append(keys, f.Name)
		}
	})
	return config.Digest("build", keys)
}

// noteInputs has the stamp record what warnIfStale looks at.
func (b *buildCommand) noteInputs(plan *migrator.Plan) {
	b.opts.Sources = plan.Sources()
	b.opts.Settings = digestOf(b.ui.settings.Config)
	for _, origin := range plan.Origins {
		file := migrator.Source{Path: origin.From}
		isToolSetting := !slices.Contains([]string{"dir", "layout"}, origin.Name) && origin.From != b.ui.settings.Path
		if !isToolSetting || filepath.Ext(origin.From) == ".lock" { // which changes with every dependency
			continue
		}
		if file.SHA256, _ = layout.HashFile(origin.From); file.SHA256 != "" && !slices.Contains(b.opts.Sources, file) { // not every origin is a file
			b.opts.Sources = append(b.opts.Sources, file)
		}
	}
}
