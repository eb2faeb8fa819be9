package project

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
)

// ConfigName is that of sqlsnap's own settings file.
const ConfigName = "sqlsnap.toml"

// Config is a sqlsnap.toml.
type Config struct {
	Path string // from the current directory
	// Sections has each command's own keys, and under "" those of all.
	Sections map[string]map[string]any

	// Warnings name the files that were passed over, and paths that cannot be meant.
	Warnings []*fault.Error

	text string
}

// pathKeys are relative to the file.
var pathKeys = []string{"dir", "output", "schema", "seed", "load-extension", "from", "template", "setup"}

// LoadConfig reads the nearest file at or above a folder. Without one, the result has no keys.
func LoadConfig(folder string) (*Config, error) {
	folder, _ = filepath.Abs(folder) // without a current directory, nothing is found
	var warnings []*fault.Error
	for _, folder := range upward(folder) {
		path := filepath.Join(folder, ConfigName)
		switch {
		case !exists(folder, ConfigName):
		case isPlanted(path):
			warnings = append(warnings, fault.At(path, 0, "passed over: it belongs to another user, and lies in a folder that anyone can write").
				Fix("if it is your project's, make it yours with chown, or protect the folder with `chmod o-w`"))
		default:
			c, err := readConfig(Relative(path))
			if err == nil {
				c.Warnings = append(warnings, c.Warnings...)
			}
			return c, err
		}
	}
	return &Config{Warnings: warnings}, nil
}

func readConfig(path string) (*Config, error) {
	text, err := layout.ReadText(path)
	if err != nil {
		return nil, err
	}
	var keys map[string]any
	if err := toml.Unmarshal([]byte(quoteFloats(text)), &keys); err != nil {
		e := fault.Usage("%s", strings.TrimPrefix(err.Error(), "toml: ")).Fix(`write each setting as key = "value"`)
		e.File = path
		if place, ok := errors.AsType[*toml.DecodeError](err); ok {
			e.Line, _ = place.Position()
			explainSpelling(e, strings.Split(text, "\n")[e.Line-1])
		}
		return nil, e
	}
	c := &Config{Path: path, text: text, Sections: map[string]map[string]any{"": keys}}
	for key, value := range keys {
		if section, ok := value.(map[string]any); ok && !takesPairs(key) {
			c.Sections[key] = section
			delete(keys, key)
		}
	}
	c.checkPaths()
	return c, nil
}

const slashHint = "write a path with /, which works on Windows too; put other text with backslashes in 'single quotes'"

// explainSpelling is for what a word processor or Windows leads people to write.
func explainSpelling(e *fault.Error, line string) {
	switch {
	case strings.ContainsAny(line, "“”„‘’«»"):
		e.Message = "curly quotes, which TOML does not take for quotes"
		e.Hint = `write straight ones, as in key = "value"`
	case strings.Contains(line, `\`):
		e.Message = "a backslash, which begins an escape in double quotes: " + e.Message
		e.Hint = slashHint
	}
}

// checkPaths finds the backslashes that parse: the one in "db\tests" has become a tab.
func (c *Config) checkPaths() {
	for _, section := range slices.Sorted(maps.Keys(c.Sections)) {
		for _, key := range pathKeys {
			for _, path := range texts(c.Sections[section][key]) {
				isForWindows := filepath.Separator == '/' && strings.Contains(path, `\`) && !exists(c.Folder(), path)
				if isForWindows || strings.ContainsFunc(path, unicode.IsControl) {
					c.Warnings = append(c.Warnings, c.Fault(key, "%s has a backslash, and so names %q", key, path).Fix(slashHint))
				}
			}
		}
	}
}

// Digest is a hash of the values that some keys have for a command.
func (c *Config) Digest(command string, keys []string) string {
	given := map[string]any{}
	for _, key := range keys {
		if value, ok := c.lookUp(command, key); ok {
			given[key] = value
		}
	}
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%#v", given)))
}

func (c *Config) lookUp(command, key string) (value any, ok bool) {
	if value, ok = c.Sections[command][key]; !ok && isGeneral(command, key) {
		value, ok = c.Sections[""][key]
	}
	return value, ok
}

// quoteFloats keeps a version such as 3.40 as it is written. Text that does not parse stays as it is.
func quoteFloats(text string) string {
	var parser unstable.Parser
	var quoted strings.Builder
	copied := 0
	var visit func(*unstable.Node)
	visit = func(node *unstable.Node) {
		if node.Kind == unstable.Float {
			start := int(parser.Range(node.Data).Offset)
			quoted.WriteString(text[copied:start] + `"` + string(node.Data) + `"`)
			copied = start + len(node.Data)
		}
		for children := node.Children(); children.Next(); {
			visit(children.Node())
		}
	}
	for parser.Reset([]byte(text)); parser.NextExpression(); {
		visit(parser.Expression())
	}
	return quoted.String() + text[copied:]
}

// expandHome takes ~ as a shell does.
func expandHome(path string) string {
	home, err := os.UserHomeDir()
	if err != nil || path != "~" && !strings.HasPrefix(filepath.ToSlash(path), "~/") {
		return path
	}
	return home + path[1:]
}

func takesPairs(key string) bool { return key == "placeholder" || key == "env" }

// Folder is the one that the file lies in.
func (c *Config) Folder() string { return filepath.Dir(c.Path) }

// Values returns a key's values for a command, as flags would have them. Its own section wins.
func (c *Config) Values(command, key string) []string {
	value, ok := c.lookUp(command, key)
	if !ok {
		return nil
	}
	if pairs, ok := value.(map[string]any); ok {
		var list []any
		for _, name := range slices.Sorted(maps.Keys(pairs)) {
			list = append(list, fmt.Sprint(name, "=", pairs[name]))
		}
		value = list
	}
	values := texts(value)
	for i, text := range values {
		switch {
		case slices.Contains(pathKeys, key) && text != "" && text != "-":
			values[i] = anchor(c.Folder(), expandHome(text))
		case key == "foreign-keys" && text == "true":
			values[i] = "on"
		case key == "foreign-keys" && text == "false":
			values[i] = "off"
		}
	}
	return values
}

// isGeneral reports whether a key outside any section applies to a command.
func isGeneral(command, key string) bool {
	switch key {
	case "output": // each command's is another kind of file, so a general one is the template
		return command == "build"
	case "force": // one that was meant for a template must not cost a database its rows
		return command != "reset"
	case "check", "to": // these were for schema and build before diff had them
		return command != "diff"
	case "seed": // those of a template need not suit the database of an old release
		return command != "verify"
	}
	return true
}

// Value is the last of [Config.Values], or empty.
func (c *Config) Value(command, key string) string {
	values := c.Values(command, key)
	if len(values) == 0 {
		return ""
	}
	return values[len(values)-1]
}

// Fault is a usage error on the first line that has the key.
func (c *Config) Fault(key, format string, args ...any) *fault.Error {
	e := fault.Usage(format, args...)
	e.File = c.Path
	for n, line := range strings.Split(c.text, "\n") {
		if name, _, _ := strings.Cut(line, "="); strings.Trim(name, " \t\"'[]") == key {
			e.Line = n + 1
			break
		}
	}
	return e
}
