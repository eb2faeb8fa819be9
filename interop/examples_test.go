package interop

import (
	"encoding/json"
	"maps"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

type manifest struct {
	Scripts, Dependencies, DevDependencies map[string]string
}

func readManifest(t *testing.T, path string) (m manifest) {
	t.Helper()
	must(t, json.Unmarshal([]byte(read(t, path)), &m))
	return m
}

// A block of JavaScript is the whole of the file that the line before it links to,
// and a block of shell is what `npm test` runs in the Playwright example.
func TestTheNodePagesShowTheExamples(t *testing.T) {
	blocks := regexp.MustCompile("(?s)(?:\\]\\(([^()]+)\\):\n\n)?```(\\w*)\n(.*?)```")
	scripts := readManifest(t, "../examples/playwright/package.json").Scripts
	for _, page := range []string{"node.md", "end-to-end.md"} {
		found := blocks.FindAllStringSubmatch(read(t, "../docs/"+page), -1)
		if len(found) == 0 {
			t.Errorf("%s has no code", page)
		}
		for _, match := range found {
			link, language, shown := match[1], match[2], match[3]
			var want string
			switch {
			case language == "sh":
				want = scripts["pretest"] + "\n" + scripts["test"] + "\n"
			case strings.HasPrefix(link, "../examples/"):
				want = read(t, "../docs/"+link)
			}
			if shown != want {
				t.Errorf("%s shows:\n%s\nbut its example has:\n%s", page, shown, want)
			}
		}
	}
}

// The examples run on this folder's install, so one that is copied out must ask for the same.
func TestTheExamplesAskForWhatIsInstalled(t *testing.T) {
	installed := readManifest(t, "package.json").DevDependencies
	paths, err := filepath.Glob("../examples/*/package.json")
	must(t, err)
	for _, path := range paths {
		example := readManifest(t, path)
		wanted := map[string]string{}
		maps.Copy(wanted, example.Dependencies)
		maps.Copy(wanted, example.DevDependencies)
		for name, version := range wanted {
			if installed[name] != version {
				t.Errorf("%s asks for %s %s, but interop installs %q", path, name, version, installed[name])
			}
		}
	}
}
