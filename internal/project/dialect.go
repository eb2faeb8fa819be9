package project

import (
	"cmp"
	"encoding/json"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Words that one side's migrations have, and the other's hardly ever.
var (
	sqliteWords  = strings.Fields("autoincrement pragma rowid strict fts4 fts5 strftime unixepoch randomblob nocase")
	foreignWords = strings.Fields(`serial bigserial timestamptz bytea plpgsql gen_random_uuid uuid_generate_v4 tsvector citext
		auto_increment innodb utf8mb4 longtext mediumtext nvarchar`)
	foreignPairs = [][]string{{":", ":"}, {"CREATE", "EXTENSION"}, {"CREATE", "TYPE"}, {"CREATE", "SCHEMA"}, {"AS", "IDENTITY"}, {"TIME", "ZONE"}, {"DEFAULT", "NOW"}}
)

const sampledFiles = 40

// isForeign goes by what a settings file says, then by the directory's path, then by its content.
func isForeign(dir string, said layout.Dialect) bool {
	return cmp.Or(said, layout.DialectOf(Relative(dir)), declaredIn(dir), writtenIn(dir)) == layout.Foreign
}

// isForeign trusts a file that names the directory over a guess from its SQL.
func (c claim) isForeign() bool {
	if c.usual {
		return isForeign(c.dir, c.dialect)
	}
	return cmp.Or(c.dialect, layout.DialectOf(Relative(c.dir)), declaredIn(c.dir)) == layout.Foreign
}

// maySuitSQLite is true of a directory that sqlc reads as another database's, if its SQL or the module's drivers speak against that.
func (c claim) maySuitSQLite() bool {
	if !c.parses || layout.DialectOf(Relative(c.dir)) == layout.Foreign {
		return false
	}
	hasDriver := slices.ContainsFunc(upward(c.dir), func(folder string) bool {
		module, _ := readSmall(filepath.Join(folder, "go.mod"))
		return regexp.MustCompile(`(?m)sqlite\S* v\S+\r?$`).MatchString(module) // an indirect one has a comment
	})
	return hasDriver || writtenIn(c.dir) != layout.Foreign
}

// declaredIn reads what Prisma and Drizzle note beside their migrations.
func declaredIn(dir string) layout.Dialect {
	var meta struct{ Provider, Dialect string }
	lock, _ := readSmall(filepath.Join(dir, "migration_lock.toml"))
	journal, _ := readSmall(filepath.Join(dir, "meta", "_journal.json"))
	// What does not parse declares nothing.
	_ = toml.Unmarshal([]byte(lock), &meta)
	_ = json.Unmarshal([]byte(journal), &meta)
	return layout.DialectOf(meta.Provider + " " + meta.Dialect)
}

func writtenIn(dir string) layout.Dialect {
	files, _ := layout.List(dir)
	files = slices.DeleteFunc(files, func(f layout.Input) bool {
		return !layout.IsSQL(f.Name) || layout.DialectOf(path.Dir(f.Name)) != layout.Neutral // a dialect's folder is a directory of its own
	})
	if slices.ContainsFunc(files, func(f layout.Input) bool { return strings.Contains(f.Name, ".sqlite") }) {
		return layout.SQLite
	}
	files = files[:min(len(files), sampledFiles)]
	votes := map[layout.Dialect]int{}
	foreignStatements := 0
	startsForeign := false
	for i, f := range files {
		text, _ := readSmall(f.Path)
		dialect := dialectOfSQL(text)
		votes[dialect]++
		if dialect != layout.Foreign {
			continue
		}
		startsForeign = startsForeign || i == 0
		for _, st := range sqltext.Split(text, 1) {
			if dialectOfSQL(st.SQL) == layout.Foreign {
				foreignStatements++
			}
		}
	}
	// A stray statement among many files is a slip, which verify reports. Another database's directory shows in its first file.
	isStray := foreignStatements == 1 && (len(files) >= 5 || len(files) >= 3 && !startsForeign) || foreignStatements*10 <= len(files) && !startsForeign
	if votes[layout.Foreign] > votes[layout.SQLite] && !isStray {
		return layout.Foreign
	}
	return layout.Neutral
}

func dialectOfSQL(text string) layout.Dialect {
	code := sqltext.Tokenize(text)
	found := layout.Neutral
	for i, t := range code {
		word := sqltext.Fold(t.Text)
		isName := code.At(i-1).Is("(", ",") // a column may be called serial
		switch {
		case slices.Contains(sqliteWords, word) && !isName:
			return layout.SQLite
		case slices.Contains(foreignWords, word) && !isName, slices.ContainsFunc(foreignPairs, func(pair []string) bool { return code.Match(i, pair...) }):
			found = layout.Foreign
		}
	}
	return found
}
