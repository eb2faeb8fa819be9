package testdb

import (
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"runtime"
	"runtime/debug"
	"strings"
)

// noteFunction finds the function's source file. A method value has none, so the file that calls Cache stays.
func (c *cache) noteFunction(migrate func(string) error) {
	function := runtime.FuncForPC(reflect.ValueOf(migrate).Pointer())
	if function == nil {
		return
	}
	if file, _ := function.FileLine(function.Entry()); strings.HasSuffix(file, ".go") {
		c.source = file
	}
}

// key holds nothing that differs between two packages that share a helper.
func (c *cache) key() (string, error) {
	key := sha256.New()
	build, ok := debug.ReadBuildInfo()
	if !ok {
		build = &debug.BuildInfo{}
	}
	fmt.Fprintf(key, "%d %q %q\n", cacheFormat, build.Main.Path, c.name)
	for i, input := range c.inputs {
		fmt.Fprintf(key, "input %d\n", i)
		if err := hashTree(key, input, "."); err != nil {
			return "", fmt.Errorf("cannot read input %d, a %T: %w; give a folder that exists", i+1, input, err)
		}
	}
	module := moduleAbove(c.folder)
	// A binary lists only the dependencies of its own package, so go.mod serves better.
	if module == "" {
		for _, dependency := range build.Deps {
			fmt.Fprintf(key, "%s %s %s\n", dependency.Path, dependency.Version, dependency.Sum)
		}
	} else if err := hashCompiled(key, filepath.Join(module, "go.mod")); err != nil {
		return "", err
	}
	if err := hashCompiled(key, c.sourceIn(module)); err != nil {
		return "", err
	}
	return fmt.Sprintf("%x", key.Sum(nil)), nil
}

// moduleAbove returns the folder with go.mod, or "".
func moduleAbove(folder string) string {
	for ; folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if _, err := os.Stat(filepath.Join(folder, "go.mod")); err == nil {
			return folder
		}
	}
	return ""
}

// sourceIn undoes -trimpath, which puts the module's path in the place of its folder.
func (c *cache) sourceIn(module string) string {
	if filepath.IsAbs(c.source) || module == "" {
		return c.source
	}
	for rest, more := c.source, true; more; {
		_, rest, more = strings.Cut(rest, "/")
		if info, err := os.Stat(filepath.Join(module, rest)); err == nil && !info.IsDir() {
			return filepath.Join(module, rest)
		}
	}
	return c.source
}

// hashCompiled adds a file that this binary was built from, unless the binary has left its sources behind.
func hashCompiled(key io.Writer, file string) error {
	content, err := os.ReadFile(file)
	if err != nil {
		return nil //nolint:nilerr // the key does without what cannot be had
	}
	if isNewerThanBinary(file) {
		return fmt.Errorf("%s has changed since this test was compiled", file)
	}
	fmt.Fprintf(key, "%x\n", sha256.Sum256(content))
	return nil
}

func isNewerThanBinary(file string) bool {
	path, _ := os.Executable() // without one, Stat fails
	binary, err := os.Stat(path)
	if err != nil {
		return false
	}
	source, err := os.Stat(file)
	return err == nil && source.ModTime().After(binary.ModTime())
}

// hashTree follows symbolic links, which fs.WalkDir does not.
func hashTree(key io.Writer, tree fs.FS, name string) error {
	info, err := fs.Stat(tree, name)
	if err != nil {
		return err
	}
	if info.Mode().IsRegular() {
		content, err := fs.ReadFile(tree, name)
		fmt.Fprintf(key, "%q %x\n", name, sha256.Sum256(content))
		return err
	}
	if !info.IsDir() {
		return nil
	}
	children, err := fs.ReadDir(tree, name)
	if err != nil {
		return err
	}
	for _, child := range children {
		if err := hashTree(key, tree, path.Join(name, child.Name())); err != nil {
			return err
		}
	}
	return nil
}
