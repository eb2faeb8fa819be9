package project

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/joho/godotenv"
	"github.com/pelletier/go-toml/v2"
	"github.com/tailscale/hujson"
	"github.com/zclconf/go-cty/cty"
	"go.yaml.in/yaml/v3"

	"github.com/sqlsnap/sqlsnap/internal/layout"
)

// parseDotenv drops the parser's message, which would quote the file's secrets.
// A line that it cannot read, being some other tool's, hides none of ours.
func parseDotenv(text string) map[string]string {
	if !strings.Contains(text, "GOOSE_") && !strings.Contains(text, "DBMATE_") && !strings.Contains(text, "DATABASE_URL") {
		return nil
	}
	text = strings.ReplaceAll(text, `\`, "/") // in the values that are taken, it is a Windows path's and no escape
	if env, err := godotenv.Unmarshal(text); err == nil {
		return env
	}
	env := map[string]string{}
	for line := range strings.Lines(text) {
		one, _ := godotenv.Unmarshal(line)
		maps.Copy(env, one)
	}
	return env
}

func readDotenv(_, text string) (claims []claim, _ error) {
	env := parseDotenv(text)
	goose := claim{tool: "goose", dir: env["GOOSE_MIGRATION_DIR"], dialect: layout.DialectOf(env["GOOSE_DRIVER"])}
	if env["GOOSE_DRIVER"] == "turso" {
		goose.driver = layout.LibSQL
	}
	goose.Table = env["GOOSE_TABLE"]
	dbmate := claim{tool: "dbmate", dir: env["DBMATE_MIGRATIONS_DIR"]}
	dbmate.Table = env["DBMATE_MIGRATIONS_TABLE"]
	if url := strings.ToLower(env["DATABASE_URL"]); url != "" && regexp.MustCompile(`[?&]_(foreign_keys|fk)=(on|1|true|yes)`).MatchString(url) {
		dbmate.ForeignKeys = new(true)
	}
	for _, c := range []claim{goose, dbmate} {
		if isOtherSystems := len(c.dir) > 1 && c.dir[1] == ':' && !filepath.IsAbs(c.dir); isOtherSystems {
			c.dir = ""
		}
		if c.dir != "" || c.Table != "" || c.ForeignKeys != nil || c.driver != "" {
			claims = append(claims, c)
		}
	}
	return claims, nil
}

// DotenvSets reports whether the .env in a folder gives one of goose's variables a value.
func DotenvSets(folder, variable string) bool {
	text, _ := readSmall(filepath.Join(folder, ".env"))
	return parseDotenv(text)[variable] != ""
}

func readDBConfig(_, text string) (claims []claim, _ error) {
	var environments map[string]struct{ Dialect, Dir, Table string }
	if err := yaml.Unmarshal([]byte(text), &environments); err != nil {
		return nil, err
	}
	for _, name := range append([]string{"development"}, slices.Sorted(maps.Keys(environments))...) { // its default first
		if e, ok := environments[name]; ok {
			claims = append(claims, claim{dir: e.Dir, dialect: layout.DialectOf(e.Dialect), Settings: layout.Settings{Table: e.Table}}.or("migrations"))
		}
	}
	return claims, nil
}

func readSqlx(_, text string) ([]claim, error) {
	var file struct {
		Migrate struct {
			Dir     string   `toml:"migrations-dir"`
			Table   string   `toml:"table-name"`
			Ignored []string `toml:"ignored-chars"`
		}
	}
	if err := toml.Unmarshal([]byte(text), &file); err != nil {
		return nil, err
	}
	m := file.Migrate
	settings := layout.Settings{Table: strings.TrimPrefix(m.Table, "main."), IgnoredChars: strings.Join(m.Ignored, "")}
	return []claim{claim{dir: m.Dir, Settings: settings}.or("migrations")}, nil
}

func readDiesel(_, text string) ([]claim, error) {
	var file struct {
		Migrations struct{ Dir string } `toml:"migrations_directory"`
	}
	if err := toml.Unmarshal([]byte(text), &file); err != nil {
		return nil, err
	}
	return []claim{claim{dir: file.Migrations.Dir}.or("migrations")}, nil
}

// wranglerFiles has the templates too, which projects commit in place of a file with their own ids.
func wranglerFiles() []string {
	endings := []string{".json", ".jsonc", ".toml"}
	var names []string
	for _, ending := range endings {
		names = append(names, "wrangler"+ending)
	}
	for _, mark := range []string{".template", ".example", ".sample", "-template", "-example"} {
		for _, ending := range endings {
			names = append(names, "wrangler"+mark+ending, "wrangler"+ending+mark)
		}
	}
	return names
}

type wranglerEnvironment struct {
	Databases []struct {
		Dir     string `toml:"migrations_dir"     json:"migrations_dir"`
		Table   string `toml:"migrations_table"   json:"migrations_table"`
		Pattern string `toml:"migrations_pattern" json:"migrations_pattern"`
	} `toml:"d1_databases" json:"d1_databases"`
	Env map[string]wranglerEnvironment
}

func readWrangler(name, text string) (claims []claim, _ error) {
	unmarshal := unmarshalJSONC
	if strings.Contains(name, ".toml") {
		unmarshal = toml.Unmarshal
	}
	var file wranglerEnvironment
	if err := unmarshal([]byte(text), &file); err != nil {
		if isTemplate := name != "wrangler"+path.Ext(name); isTemplate && strings.Contains(text, "d1_databases") {
			c := claim{dialect: layout.SQLite} // its blanks need not parse
			if found := regexp.MustCompile(`migrations_dir"?\s*[=:]\s*"([^"]+)"`).FindStringSubmatch(text); found != nil {
				c.dir = found[1]
			}
			return []claim{c.or("migrations")}, nil
		}
		return nil, err
	}
	databases := file.Databases
	for _, name := range slices.Sorted(maps.Keys(file.Env)) {
		databases = append(databases, file.Env[name].Databases...)
	}
	for _, db := range databases {
		c := claim{dir: db.Dir, dialect: layout.SQLite}.or("migrations")
		c.Table = db.Table
		if db.Pattern != "" {
			c.Pattern = strings.TrimPrefix(path.Clean(db.Pattern), path.Clean(c.dir)+"/")
			c.usual = false
		}
		claims = append(claims, c)
	}
	return claims, nil
}

func unmarshalJSONC(text []byte, into any) error {
	plain, err := hujson.Standardize(append(text, '\n')) // which ends a last comment
	if err != nil {
		return err
	}
	return json.Unmarshal(plain, into)
}

func readDrizzle(_, text string) ([]claim, error) {
	literals := literalsOf(text)
	c := claim{dir: literals["out"], dialect: layout.DialectOf(literals["dialect"] + " " + literals["driver"])}
	if _, isSet := literals["out"]; !isSet {
		c = c.or("drizzle")
	}
	c.Table = literals["migrations.table"]
	c.kit = literals["driver"] == "d1-http"
	switch {
	case literals["dialect"] == "turso", literals["driver"] == "turso", literals["driver"] == "libsql":
		c.ForeignKeys = new(false)
		c.driver = layout.LibSQL
	case c.kit, literals["driver"] == "d1", literals["driver"] == "durable-sqlite", literals["driver"] == "better-sqlite":
		c.ForeignKeys = new(true)
	}
	if driver := literals["driver"]; driver == "better-sqlite" {
		c.driver = layout.BetterSQLite3
	} else if c.driver == "" {
		c.driver = driver
	}
	return []claim{c}, nil
}

func readPrisma(_, text string) ([]claim, error) {
	literals := literalsOf(text)
	if dir, isSet := literals["migrations.path"]; isSet {
		return []claim{{dir: dir}}, nil
	}
	folder := cmp.Or(literals["schema"], "prisma")
	if strings.HasSuffix(folder, ".prisma") {
		folder = path.Dir(folder)
	}
	return []claim{claim{}.or(path.Join(folder, "migrations"))}, nil
}

func readSqlc(_, text string) (claims []claim, _ error) {
	type source struct {
		Engine string
		Schema any
	}
	var file struct{ SQL, Packages []source }
	if err := yaml.Unmarshal([]byte(text), &file); err != nil {
		return nil, err
	}
	for _, s := range slices.Concat(file.SQL, file.Packages) {
		for _, dir := range texts(s.Schema) {
			claims = append(claims, claim{dir: strings.TrimSuffix(dir, "*.sql"), dialect: layout.DialectOf(s.Engine), parses: true})
		}
	}
	return claims, nil
}

func readAtlas(name, text string) (claims []claim, _ error) {
	file, problems := hclsyntax.ParseConfig([]byte(text), name, hcl.InitialPos)
	if problems.HasErrors() {
		return nil, problems
	}
	for _, env := range file.Body.(*hclsyntax.Body).Blocks {
		for _, block := range env.Body.Blocks {
			dir, isFolder := strings.CutPrefix(hclLiteral(block.Body, "dir"), "file://")
			if block.Type != "migration" || !isFolder {
				continue
			}
			dir, _, _ = strings.Cut(dir, "?")
			database, _, _ := strings.Cut(cmp.Or(hclLiteral(env.Body, "dev"), hclLiteral(env.Body, "url")), "?")
			scheme, rest, _ := strings.Cut(database, "://")
			if scheme == "docker" {
				scheme = rest
			}
			claims = append(claims, claim{dir: dir, dialect: layout.DialectOf(scheme)})
		}
	}
	return claims, nil
}

// hclLiteral is empty for an expression that needs a variable or a function.
func hclLiteral(body *hclsyntax.Body, name string) string {
	attribute := body.Attributes[name]
	if attribute == nil {
		return ""
	}
	value, problems := attribute.Expr.Value(nil)
	if problems.HasErrors() || value.Type() != cty.String || value.IsNull() || !value.IsKnown() {
		return ""
	}
	return value.AsString()
}

// texts takes one value or a list.
func texts(value any) (all []string) {
	list, ok := value.([]any)
	if !ok {
		list = []any{value}
	}
	for _, item := range list {
		all = append(all, fmt.Sprint(item))
	}
	return all
}
