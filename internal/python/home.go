package python

import (
	"os"
	"path/filepath"
	"runtime"
)

// installations are where launchers keep interpreters and packages, below the home folder.
var installations = []struct{ variable, folder string }{
	{variable: "PYTHONUSERBASE", folder: ".local"},
	{variable: "PYENV_ROOT", folder: ".pyenv"},
	{variable: "ASDF_DATA_DIR", folder: ".asdf"},
	{variable: "POETRY_CACHE_DIR", folder: ".cache/pypoetry"},
	{variable: "POETRY_CACHE_DIR", folder: "Library/Caches/pypoetry"},
	{variable: "WORKON_HOME", folder: ".local/share/virtualenvs"},
	{variable: "UV_CACHE_DIR", folder: ".cache/uv"},
	{variable: "UV_PYTHON_INSTALL_DIR", folder: ".local/share/uv/python"},
}

// ScratchHome returns the variables that make a folder the command's home, while its Python is still found.
func ScratchHome(folder string) []string {
	env := []string{"HOME=" + folder}
	for _, name := range []string{"XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_CACHE_HOME", "XDG_STATE_HOME"} {
		if os.Getenv(name) != "" {
			env = append(env, name+"="+filepath.Join(folder, name))
		}
	}
	if runtime.GOOS == "windows" {
		env = append(env, "USERPROFILE="+folder)
	}
	home, _ := os.UserHomeDir() // without one, nothing is installed there
	for _, i := range installations {
		path := filepath.Join(home, i.folder)
		if _, err := os.Stat(path); err == nil && home != "" && os.Getenv(i.variable) == "" {
			env = append(env, i.variable+"="+path)
		}
	}
	return env
}
