package layout

import (
	"cmp"
	"strings"
)

// Settings are what a project has told its migration tool.
type Settings struct {
	Table        string
	Placeholders map[string]string
	ForeignKeys  *bool // nil unless the project's driver decides it

	Pattern string // wrangler's glob of migrations, from the directory

	IgnoredChars string // by sqlx's checksums
	AlwaysWraps  bool   // this sqlx ignores -- no-transaction

	Mixed            bool // Flyway's mixed=true
	NoTransactions   bool // its executeInTransaction=false
	NoPlaceholders   bool // its placeholderReplacement=false
	WorkingDirectory string
}

// Project is what lies around a directory.
type Project interface {
	// Wrangler reports whether wrangler is set up to apply the directory.
	Wrangler() bool
	// Tools are the layouts that project files name, the nearest first.
	Tools() []string
	Settings(tool string) Settings
	Driver() Driver
}

// NoProject is that of a directory that is not on disk.
type NoProject struct{}

// Wrangler implements [Project].
func (NoProject) Wrangler() bool { return false }

// Tools implements [Project].
func (NoProject) Tools() []string { return nil }

// Settings implements [Project].
func (NoProject) Settings(string) Settings { return Settings{} }

// Driver implements [Project].
func (NoProject) Driver() Driver { return Driver{} }

// under lets what the user has given win.
func (s Settings) under(o *Options) Settings {
	s.Table = cmp.Or(o.Table, s.Table)
	placeholders := map[string]string{}
	for _, source := range []map[string]string{s.Placeholders, o.Placeholders} {
		for name, value := range source {
			placeholders[strings.ToLower(name)] = value
		}
	}
	s.Placeholders = placeholders
	return s
}
