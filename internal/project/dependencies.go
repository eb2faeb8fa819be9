package project

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/pelletier/go-toml/v2"
	"github.com/sqlsnap/sqlsnap/internal/layout"
)

// manifest is a Cargo.toml.
type manifest struct {
	Dependencies map[string]any
	Workspace    struct {
		Members      []string
		Dependencies map[string]any
	}
	text string
}

func readManifest(folder string) manifest {
	var m manifest
	m.text, _ = readSmall(filepath.Join(folder, "Cargo.toml"))
	_ = toml.Unmarshal([]byte(m.text), &m) // a broken one may still name a crate
	return m
}

// names reports whether the manifest mentions a crate outside comments.
func (m manifest) names(crate string) bool {
	for line := range strings.Lines(m.text) {
		if code, _, _ := strings.Cut(line, "#"); strings.Contains(code, crate) {
			return true
		}
	}
	return false
}

// withMembers returns a folder and, if it is a workspace, its members.
func withMembers(folder string) []string {
	folders := []string{folder}
	for _, pattern := range readManifest(folder).Workspace.Members {
		members, _ := filepath.Glob(filepath.Join(folder, pattern)) // a bad pattern has none
		folders = append(folders, members...)
	}
	return folders
}

func cargoNames(folder, crate string) bool {
	return slices.ContainsFunc(withMembers(folder), func(member string) bool { return readManifest(member).names(crate) })
}

// requires returns the version of a crate that the manifest asks for, if that fixes its first two numbers.
func (m manifest) requires(crate string) string {
	for _, dependency := range []any{m.Dependencies[crate], m.Workspace.Dependencies[crate]} {
		if table, ok := dependency.(map[string]any); ok {
			dependency = table["version"]
		}
		version, _ := dependency.(string)
		version = strings.TrimLeft(version, "^=~ ")
		if strings.Contains(version, ".") && unicode.IsDigit(rune(version[0])) {
			return version
		}
	}
	return ""
}

// lockedCrate is an entry of a Cargo.lock.
type lockedCrate struct {
	Name, Version string
	Dependencies  []string // each a name, perhaps with a version after it
}

func locked(folder, crate string) lockedCrate {
	text, _ := readSmall(filepath.Join(folder, "Cargo.lock"))
	var lock struct{ Package []lockedCrate }
	_ = toml.Unmarshal([]byte(text), &lock) // a broken one has no crates
	for _, p := range lock.Package {
		if p.Name == crate {
			return p
		}
	}
	return lockedCrate{}
}

// dieselForeignKeys goes by the C compiler, which only the bundled SQLite needs. That one has them on, and a system's has not.
func dieselForeignKeys(folders []string) (on *bool, file string) {
	isCompiler := func(name string) bool { return name == "cc" || strings.HasPrefix(name, "cc ") }
	for _, folder := range folders {
		if sys := locked(folder, "libsqlite3-sys"); slices.ContainsFunc(sys.Dependencies, isCompiler) {
			break
		} else if sys.Name != "" {
			return new(false), filepath.Join(folder, "Cargo.lock")
		}
	}
	return nil, ""
}

// sqlxVersion asks the nearest manifest that says, and then the lock file.
func sqlxVersion(folders []string) (version, file string) {
	for _, folder := range folders {
		for _, member := range withMembers(folder) {
			if version := readManifest(member).requires("sqlx"); version != "" {
				return version, filepath.Join(member, "Cargo.toml")
			}
		}
		if version := locked(folder, "sqlx").Version; version != "" {
			return version, filepath.Join(folder, "Cargo.lock")
		}
	}
	return "", ""
}

// nodeDrivers are the packages that open SQLite, each with the driver that it means.
var nodeDrivers = map[string]string{
	"better-sqlite3": layout.BetterSQLite3,
	"@libsql/client": layout.LibSQL, "libsql": layout.LibSQL, "@prisma/adapter-libsql": layout.LibSQL,
	"sqlite3": "sqlite3", "sql.js": "sql.js", "expo-sqlite": "expo", "@types/bun": "bun", "bun-types": "bun", "wrangler": "d1",
}

type packageJSON struct{ Dependencies, DevDependencies map[string]any }

func readPackageJSON(folder string) (manifest packageJSON) {
	text, _ := readSmall(filepath.Join(folder, "package.json"))
	_ = json.Unmarshal([]byte(text), &manifest) // a broken one has no driver
	return manifest
}

func driversAmong(packages map[string]any) (drivers []string) {
	for name := range packages {
		if driver := nodeDrivers[name]; driver != "" {
			drivers = append(drivers, driver)
		}
	}
	return drivers
}

// driverIn asks the nearest manifest that has one.
func driverIn(folders []string) layout.Driver {
	for _, folder := range folders {
		manifest := readPackageJSON(folder)
		own := driversAmong(manifest.Dependencies)
		all := slices.Concat(own, driversAmong(manifest.DevDependencies))
		if module, _ := readSmall(filepath.Join(folder, "go.mod")); strings.Contains(module, "libsql") || cargoNames(folder, "libsql") {
			all = append(all, layout.LibSQL)
		}
		slices.Sort(all)
		if all = slices.Compact(all); len(all) > 0 {
			return layout.Driver{Candidates: all, IsSure: len(all) == 1 && len(own) > 0}
		}
	}
	return layout.Driver{}
}

// drizzleForeignKeys asks the nearest package.json that has a driver. With both, nothing is known.
func drizzleForeignKeys(folders []string) (on *bool, file string) {
	for _, folder := range folders {
		manifest := readPackageJSON(folder)
		for _, packages := range []map[string]any{manifest.Dependencies, manifest.DevDependencies} {
			enforces := packages["better-sqlite3"] != nil
			relaxes := packages["@libsql/client"] != nil
			if enforces && relaxes {
				return nil, ""
			}
			if enforces || relaxes {
				return &enforces, filepath.Join(folder, "package.json")
			}
		}
	}
	return nil, ""
}
