package project

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/layout"
)

// Origin says where a setting came from.
type Origin struct {
	Name  string `json:"name"`
	Value string `json:"value"`
	From  string `json:"from"`
}

// claim is what one settings file says about one directory.
type claim struct {
	tool    string // a layout's name, or empty for a tool that only reads migrations
	file    string
	dir     string // as the file has it, until it is read; empty for any below the file
	dialect layout.Dialect
	// usual is set if dir is only the tool's default.
	usual bool
	// parses is set if dialect only names the tool's parser, as sqlc's does.
	parses bool
	// kit is set if drizzle-kit itself migrates a D1 database.
	kit    bool
	driver string // if the file names one
	layout.Settings
}

// or fills in the tool's default directory.
func (c claim) or(usualDir string) claim {
	if c.dir == "" {
		c.dir = usualDir
		c.usual = true
	}
	return c
}

// reader parses one kind of settings file.
type reader struct {
	tool  string
	files []string
	parse func(name, text string) ([]claim, error)
}

var readers = []reader{
	{files: []string{".env"}, parse: readDotenv},
	{tool: "sql-migrate", files: []string{"dbconfig.yml", "dbconfig.yaml"}, parse: readDBConfig},
	{tool: "sqlx", files: []string{"sqlx.toml"}, parse: readSqlx},
	{tool: "diesel", files: []string{"diesel.toml"}, parse: readDiesel},
	{tool: "d1", files: wranglerFiles(), parse: readWrangler},
	{tool: "drizzle", files: scripts("drizzle.config"), parse: readDrizzle},
	{tool: "prisma", files: scripts("prisma.config"), parse: readPrisma},
	{tool: "flyway", files: []string{"flyway.toml", "flyway.conf"}, parse: readFlyway},
	{tool: "flyway", files: []string{springDir + "application.yml", springDir + "application.yaml", springDir + "application.properties"}, parse: readSpring},
	{files: []string{"sqlc.yaml", "sqlc.yml", "sqlc.json"}, parse: readSqlc},
	{files: []string{"atlas.hcl"}, parse: readAtlas},
}

func scripts(stem string) []string {
	return []string{stem + ".ts", stem + ".js", stem + ".mts", stem + ".mjs", stem + ".cts", stem + ".cjs", stem + ".json"}
}

// maxSettingsSize keeps a stray large file from being parsed.
const maxSettingsSize = 8 << 20

// readSmall is false for anything but a regular file: opening a pipe would block.
func readSmall(path string) (string, bool) {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() || info.Size() > maxSettingsSize {
		return "", false
	}
	text, err := layout.ReadText(path)
	return text, err == nil || text != "" // a parser says best what is wrong with it
}

// unreadable is a settings file that did not parse.
type unreadable struct {
	tool, file string
	err        error
}

// claimsIn reads the settings files in a folder. has spares it a look for absent ones, and may be nil.
func claimsIn(folder string, has map[string]bool) (claims []claim, broken []unreadable) {
	for _, r := range readers {
		for _, name := range r.files {
			if entry, _, _ := strings.Cut(name, "/"); has != nil && !has[entry] {
				continue
			}
			file := filepath.Join(folder, name)
			text, ok := readSmall(file)
			if !ok {
				continue
			}
			found, err := r.parse(name, text)
			if err != nil {
				broken = append(broken, unreadable{tool: r.tool, file: file, err: err})
			}
			for _, c := range found {
				c.tool = cmp.Or(c.tool, r.tool)
				c.file = file
				if c.dir != "" {
					c.dir = anchor(folder, c.dir)
				}
				claims = append(claims, c)
			}
			break // a tool reads one of its files
		}
	}
	return claims, broken
}

// namesIn is for [claimsIn]: one listing costs less than a look for each settings file.
// It is nil for a folder that is large or cannot be listed.
func namesIn(folder string) map[string]bool {
	const large = 256
	dir, err := os.Open(folder)
	if err != nil {
		return nil
	}
	defer dir.Close()
	names, err := dir.Readdirnames(large)
	if err != nil || len(names) == large {
		return nil
	}
	has := make(map[string]bool, len(names))
	for _, name := range names {
		has[strings.ToLower(name)] = true // the file system may ignore case
	}
	return has
}

func anchor(folder, path string) string {
	path = filepath.FromSlash(path)
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(folder, path)
}

func exists(folder, name string) bool {
	_, err := os.Stat(filepath.Join(folder, name))
	return err == nil
}

// upward returns an absolute folder and those above it, up to the root of its repository.
func upward(folder string) []string {
	folders := []string{folder}
	for !exists(folder, ".git") && folder != filepath.Dir(folder) {
		folder = filepath.Dir(folder)
		folders = append(folders, folder)
	}
	return folders
}

// Relative is a path from the current directory, where there is one.
func Relative(path string) string {
	here, err := os.Getwd()
	if err != nil || !filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	if relative, err := filepath.Rel(here, path); err == nil {
		return relative
	}
	return path
}

// RealPath is absolute, and follows links as far as the path exists, since the system takes ".." from where a link leads.
func RealPath(path string) string {
	path, _ = filepath.Abs(path) // without a current directory, nothing is found
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	if parent := filepath.Dir(path); parent != path {
		return filepath.Join(RealPath(parent), filepath.Base(path))
	}
	return path
}

func sameFolder(a, b string) bool {
	x, errA := os.Stat(a)
	y, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(x, y)
}
