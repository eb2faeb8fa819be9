package workspace

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// installations are where toolchains keep programs, packages and settings. A path begins with
// the folder that it lies in. One that is made on demand is passed on even before it exists.
var installations = []struct {
	variable, path string
	onDemand       bool
}{
	{variable: "GOCACHE", path: "$cache/go-build", onDemand: true},
	{variable: "GOPATH", path: "$home/go", onDemand: true}, // GOMODCACHE follows it
	{variable: "GOENV", path: "$config/go/env"},
	{variable: "CARGO_HOME", path: "$home/.cargo", onDemand: true},
	{variable: "RUSTUP_HOME", path: "$home/.rustup"},
	{variable: "npm_config_cache", path: "$home/.npm", onDemand: true},
	{variable: "npm_config_userconfig", path: "$home/.npmrc"},
	{variable: "COREPACK_HOME", path: "$xdgCache/node/corepack"},
	{variable: "YARN_GLOBAL_FOLDER", path: "$home/.yarn/berry"},
	{variable: "BUN_INSTALL", path: "$home/.bun"},
	{variable: "DENO_DIR", path: "$cache/deno"},
	{variable: "NVM_DIR", path: "$home/.nvm"},
	{variable: "VOLTA_HOME", path: "$home/.volta"},
	{variable: "BUNDLE_USER_HOME", path: "$home/.bundle"},
	{variable: "RBENV_ROOT", path: "$home/.rbenv"},
	{variable: "PYTHONUSERBASE", path: "$home/.local"},
	{variable: "PYENV_ROOT", path: "$home/.pyenv"},
	{variable: "PIP_CACHE_DIR", path: "$cache/pip"},
	{variable: "POETRY_CACHE_DIR", path: "$cache/pypoetry"},
	{variable: "WORKON_HOME", path: "$data/virtualenvs"},
	{variable: "UV_CACHE_DIR", path: "$xdgCache/uv"},
	{variable: "UV_PYTHON_INSTALL_DIR", path: "$data/uv/python"},
	{variable: "GRADLE_USER_HOME", path: "$home/.gradle"},
	{variable: "ASDF_DATA_DIR", path: "$home/.asdf"},
	{variable: "MISE_DATA_DIR", path: "$data/mise"},
	{variable: "MISE_CONFIG_DIR", path: "$xdgConfig/mise"},
	{variable: "MISE_CACHE_DIR", path: "$cache/mise"},
}

// homeFolders are the variables that say where an application keeps its files, with their usual places in a home.
var homeFolders = []struct{ variable, path string }{
	{variable: "XDG_CONFIG_HOME", path: ".config"},
	{variable: "XDG_DATA_HOME", path: ".local/share"},
	{variable: "XDG_STATE_HOME", path: ".local/state"},
	{variable: "XDG_CACHE_HOME", path: ".cache"},
	{variable: "APPDATA", path: "AppData/Roaming"},
	{variable: "LOCALAPPDATA", path: "AppData/Local"},
}

// ScratchHome returns the variables that make a folder the command's home, while its toolchains are still found.
func ScratchHome(folder string) []string {
	env := []string{"HOME=" + folder}
	if runtime.GOOS == "windows" {
		env = append(env, "USERPROFILE="+folder)
	}
	for _, f := range homeFolders {
		if os.Getenv(f.variable) != "" {
			env = append(env, f.variable+"="+filepath.Join(folder, f.path))
		}
	}
	if home, err := os.UserHomeDir(); err == nil && exists(home) {
		env = append(env, toolchains(home)...)
	}
	return env
}

func toolchains(home string) (env []string) {
	xdg := func(variable, usual string) string {
		if folder := os.Getenv(variable); folder != "" {
			return folder
		}
		return filepath.Join(home, usual)
	}
	folders := map[string]string{
		"home":      home,
		"data":      xdg("XDG_DATA_HOME", ".local/share"),
		"xdgCache":  xdg("XDG_CACHE_HOME", ".cache"),
		"xdgConfig": xdg("XDG_CONFIG_HOME", ".config"),
	}
	folders["cache"], _ = os.UserCacheDir() // these fail only without a home
	folders["config"], _ = os.UserConfigDir()
	goSettings, _ := os.ReadFile(filepath.Join(folders["config"], "go", "env")) // which a variable would override
	for _, i := range installations {
		path := filepath.FromSlash(os.Expand(i.path, func(name string) string { return folders[name] }))
		isSet := os.Getenv(i.variable)+os.Getenv(strings.ToUpper(i.variable)) != "" || strings.Contains(string(goSettings), i.variable+"=")
		if !isSet && (i.onDemand || exists(path)) {
			env = append(env, i.variable+"="+path)
		}
	}
	oldGems, _ := filepath.Glob(filepath.Join(home, ".gem", "ruby", "*")) // the patterns are sound
	gems, _ := filepath.Glob(filepath.Join(folders["data"], "gem", "ruby", "*"))
	if gems = append(gems, oldGems...); len(gems) > 0 && os.Getenv("GEM_PATH") == "" {
		separator := string(os.PathListSeparator) // one at the end stands for Ruby's own folders
		env = append(env, "GEM_PATH="+strings.Join(gems, separator)+separator)
	}
	return env
}
