// Package project reads a repository: where its migrations are, and how their
// tool is set up. Nothing that it reads is ever run.
package project

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
)

// Project is what lies around one migrations directory. It implements [layout.Project].
type Project struct {
	dir     string
	folders []string // from the directory up to the repository's root
	module  []string // those up to a go.mod, beyond which a file that names no directory is another project's
	claims  []claim  // on the directory, the nearest first
	broken  []unreadable
	driver  func() layout.Driver
}

// Around reads the settings files above a directory, and above the current one.
func Around(dir string) *Project {
	p := &Project{}
	p.driver = sync.OnceValue(p.findDriver)
	p.dir, _ = filepath.Abs(dir) // without a current directory, nothing can be read at all
	p.folders = upward(p.dir)
	p.module = p.folders
	if end := slices.IndexFunc(p.folders, func(folder string) bool { return exists(folder, "go.mod") }); end >= 0 {
		p.module = p.folders[:end+1]
	}
	folders := slices.Clone(p.folders)
	here, _ := os.Getwd()
	for _, folder := range upward(here) {
		if !slices.Contains(folders, folder) {
			folders = append(folders, folder)
		}
	}
	for _, folder := range folders {
		p.readFolder(folder)
	}
	// One directory may serve several databases, and the settings of another are a last resort.
	slices.SortStableFunc(p.claims, func(a, b claim) int { return foreignness(a) - foreignness(b) })
	return p
}

func foreignness(c claim) int {
	if c.dialect == layout.Foreign {
		return 1
	}
	return 0
}

func (p *Project) readFolder(folder string) {
	near := slices.Contains(p.module, folder)
	claims, broken := claimsIn(folder, namesIn(folder))
	for _, c := range claims {
		if c.dir == "" && near || sameFolder(c.dir, p.dir) {
			p.claims = append(p.claims, c)
		}
	}
	if near {
		p.broken = append(p.broken, broken...)
	}
}

func (p *Project) claimOf(tool string) (claim, bool) {
	at := slices.IndexFunc(p.claims, func(c claim) bool { return c.tool == tool })
	if at < 0 {
		return claim{}, false
	}
	return p.claims[at], true
}

// Wrangler implements [layout.Project].
func (p *Project) Wrangler() bool {
	wrangler, applies := p.claimOf("d1")
	drizzle, _ := p.claimOf("drizzle")
	return applies && (!wrangler.usual || !drizzle.kit)
}

// Tools implements [layout.Project].
func (p *Project) Tools() (tools []string) {
	if _, claimed := p.claimOf("prisma"); claimed || exists(filepath.Dir(p.dir), "schema.prisma") {
		tools = append(tools, "prisma")
	}
	for _, folder := range p.module {
		if exists(folder, "wrangler.toml") || exists(folder, "wrangler.json") || exists(folder, "wrangler.jsonc") {
			tools = append(tools, "d1")
		}
		if cargoNames(folder, "refinery") {
			tools = append(tools, "plain")
		}
		if cargoNames(folder, "sqlx") || exists(folder, "sqlx.toml") {
			tools = append(tools, "sqlx")
		}
	}
	return tools
}

// Settings implements [layout.Project].
func (p *Project) Settings(tool string) layout.Settings {
	settings, _ := p.Explain(tool)
	return settings
}

// Driver implements [layout.Project].
func (p *Project) Driver() layout.Driver { return p.driver() }

func (p *Project) findDriver() layout.Driver {
	for _, c := range p.claims {
		if c.driver != "" {
			return layout.Driver{Candidates: []string{c.driver}, IsSure: true}
		}
	}
	return driverIn(p.module)
}

// Explain returns a tool's settings, and where each came from.
func (p *Project) Explain(tool string) (layout.Settings, []Origin) {
	c, claimed := p.claimOf(tool)
	s := c.Settings
	var origins []Origin
	note := func(isSet bool, name, value, file string) {
		if isSet {
			origins = append(origins, Origin{Name: name, Value: value, From: Relative(file)})
		}
	}
	note(claimed && tool == "d1", "layout", tool, c.file)
	note(s.Table != "", "table", s.Table, c.file)
	note(len(s.Placeholders) > 0, "placeholders", strings.Join(slices.Sorted(maps.Keys(s.Placeholders)), ", "), c.file) // their values may be secrets
	note(s.Pattern != "", "migrations_pattern", s.Pattern, c.file)
	note(s.IgnoredChars != "", "ignored-chars", strconv.Quote(s.IgnoredChars), c.file)
	note(s.Mixed, "mixed", "true", c.file)
	note(s.NoTransactions, "executeInTransaction", "false", c.file)
	note(s.NoPlaceholders, "placeholderReplacement", "false", c.file)
	driverFile := c.file
	if tool == "drizzle" && s.ForeignKeys == nil {
		s.ForeignKeys, driverFile = drizzleForeignKeys(p.module)
	} else if tool == "diesel" {
		s.ForeignKeys, driverFile = dieselForeignKeys(p.module)
	}
	note(s.ForeignKeys != nil && *s.ForeignKeys, "foreign-keys", "on", driverFile)
	note(s.ForeignKeys != nil && !*s.ForeignKeys, "foreign-keys", "off", driverFile)
	if tool == "sqlx" {
		version, file := sqlxVersion(p.module)
		s.AlwaysWraps = version != "" && layout.Natural(version, "0.9") < 0
		note(version != "", "sqlx", version, file)
	}
	return s, origins
}

// Warnings name the tool's own settings files that could not be read.
func (p *Project) Warnings(tool string) (warnings []*fault.Error) {
	for _, b := range p.broken {
		if b.tool == tool {
			cause, _, _ := strings.Cut(b.err.Error(), "\n")
			warnings = append(warnings, fault.At(Relative(b.file), 0, "its settings are not used: %s", cause).Fix("mend the file"))
		}
	}
	return warnings
}

// Mentions reports whether a project file at or above a folder belongs to the tool.
func Mentions(folder, tool string) bool {
	folder, _ = filepath.Abs(folder)
	if tool == "aiosqlite" {
		const depth = 3
		return usesAsyncEngine(folder, depth)
	}
	for _, folder := range upward(folder) {
		claims, _ := claimsIn(folder, nil)
		switch {
		case slices.ContainsFunc(claims, func(c claim) bool { return c.tool == tool }):
			return true
		case tool == "prisma" && exists(folder, "prisma/schema.prisma"):
			return true
		case readManifest(folder).names(tool):
			return true
		}
	}
	return false
}
