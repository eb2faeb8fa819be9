package project

import (
	"fmt"
	"maps"
	"path"
	"strings"

	"github.com/magiconair/properties"
	"github.com/pelletier/go-toml/v2"
	"go.yaml.in/yaml/v3"

	"github.com/sqlsnap/sqlsnap/internal/layout"
)

// flywayKeys returns either kind of file as flyway.conf has it, without the prefix.
func flywayKeys(name, text string) (map[string]string, error) {
	if strings.HasSuffix(name, ".conf") {
		return propertiesOf(text, "flyway.")
	}
	var file struct{ Flyway map[string]any }
	err := toml.Unmarshal([]byte(text), &file)
	return flatten(file.Flyway), err
}

func propertiesOf(text, prefix string) (map[string]string, error) {
	loader := properties.Loader{Encoding: properties.UTF8, DisableExpansion: true}
	all, err := loader.LoadBytes([]byte(text))
	if err != nil {
		return nil, err
	}
	return all.FilterStripPrefix(prefix).Map(), nil
}

func flatten(settings map[string]any) map[string]string {
	keys := map[string]string{}
	for key, value := range settings {
		if table, ok := value.(map[string]any); ok {
			for inner, value := range table {
				keys[key+"."+inner] = fmt.Sprint(value)
			}
		} else {
			keys[key] = strings.Join(texts(value), ",")
		}
	}
	return keys
}

func readFlyway(name, text string) ([]claim, error) {
	keys, err := flywayKeys(name, text)
	if err != nil {
		return nil, err
	}
	return flywayClaims(keys), nil
}

const springDir = "src/main/resources/"

// readSpring takes spring.flyway, less the values that Spring computes. A file
// that does not parse, as with Maven's @name@, may have nothing to do with Flyway.
func readSpring(name, text string) ([]claim, error) {
	var keys map[string]string
	if strings.HasSuffix(name, ".properties") {
		keys, _ = propertiesOf(text, "spring.flyway.")
	} else {
		var file struct {
			Spring struct{ Flyway map[string]any }
		}
		_ = yaml.Unmarshal([]byte(text), &file)
		keys = flatten(file.Spring.Flyway)
	}
	if len(keys) == 0 {
		return nil, nil
	}
	maps.DeleteFunc(keys, func(_, value string) bool { return strings.Contains(value, "{") })
	keys["placeholderReplacement"] = keys["placeholder-replacement"]
	keys["executeInTransaction"] = keys["execute-in-transaction"]
	return flywayClaims(keys), nil
}

func flywayClaims(keys map[string]string) (claims []claim) {
	scheme, _, _ := strings.Cut(strings.TrimPrefix(keys["url"], "jdbc:"), ":")
	c := claim{dialect: layout.DialectOf(scheme), Settings: layout.Settings{
		Table:            keys["table"],
		Placeholders:     map[string]string{},
		Mixed:            keys["mixed"] == "true",
		NoTransactions:   keys["executeInTransaction"] == "false",
		NoPlaceholders:   keys["placeholderReplacement"] == "false",
		WorkingDirectory: keys["workingDirectory"],
	}}
	for key, value := range keys {
		if name, ok := strings.CutPrefix(key, "placeholders."); ok {
			c.Placeholders[name] = value
		}
	}
	for location := range strings.SplitSeq(keys["locations"], ",") {
		location = strings.TrimSpace(location)
		if dir, onDisk := strings.CutPrefix(location, "filesystem:"); onDisk {
			c.dir = dir
		} else if location != "" {
			c.dir = path.Join(springDir, strings.TrimPrefix(location, "classpath:"))
		}
		claims = append(claims, c)
	}
	return claims
}
