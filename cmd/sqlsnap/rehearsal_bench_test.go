//go:build linux

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"
)

// loggingMigrator applies the steps that app.db lacks, and appends its folder to the file in its argument.
const loggingMigrator = `set -e
pwd >> "$1"
version=$(sqlite3 app.db 'PRAGMA user_version')
while [ -e "steps/$((version += 1)).sql" ]; do
  sqlite3 -bail app.db 'PRAGMA synchronous = OFF' BEGIN ".read steps/$version.sql" "PRAGMA user_version = $version" COMMIT
done
`

// writeSources writes n files of 4 kB, ten to a folder.
func writeSources(b *testing.B, dir string, n int) {
	for i := range n {
		writeFile(b, fmt.Sprintf("%s/%d/%d.js", dir, i/10, i), strings.Repeat(fmt.Sprintf("// %06d\n", i), 400))
	}
}

// largeProject makes, in the current folder, a repository with the tags v1 to vN and one more step that is not released.
func largeProject(b *testing.B, releases int) {
	writeSources(b, "src", 2_000)
	writeSources(b, "node_modules", 15_000)
	writeFile(b, ".gitignore", "node_modules\napp.db\n")
	writeFile(b, "migrate.sh", loggingMigrator)
	writeFile(b, "steps/1.sql", `CREATE TABLE teams (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
CREATE TABLE players (id INTEGER PRIMARY KEY, team_id INTEGER NOT NULL REFERENCES teams (id) ON DELETE CASCADE);
`)
	job(b, "git", "init")()
	for n := 1; n <= releases; n++ {
		job(b, "sh", "-c", fmt.Sprintf("git add . && git -c user.name=bench -c user.email=bench@example.com commit -m release && git tag v%d", n))()
		writeFile(b, fmt.Sprintf("steps/%d.sql", n+1), fmt.Sprintf("ALTER TABLE teams ADD COLUMN note%d TEXT;\n", n))
	}
}

// rehearsing is a run of verify that upgrades each release, and finds nothing.
func rehearsing(b *testing.B, sqlsnap, log string, releases int) timed {
	upgradedAll := func(out []byte, err error) bool {
		type upgrade struct{ Unchanged bool }
		var report struct{ Upgrades []upgrade }
		if err != nil || json.Unmarshal(out, &report) != nil {
			return false
		}
		return len(report.Upgrades) == releases && !slices.Contains(report.Upgrades, upgrade{Unchanged: true})
	}
	return jobThat(b, upgradedAll, sqlsnap, "verify", "--exec", "sh migrate.sh "+log, "--release", "v*", "--strict", "--json", "--quiet")
}

// countLogged returns how often the command ran, and in how many folders.
func countLogged(b *testing.B, log string) (runs, copies int) {
	text, err := os.ReadFile(log)
	if err != nil {
		b.Fatal(err)
	}
	folders := slices.Sorted(strings.Lines(string(text)))
	return len(folders), len(slices.Compact(folders))
}

// BenchmarkRehearsal counts the runs of the command and the copies of the project, and compares the time with one
// `cp -a` for each copy. The command's few milliseconds count as ours, and so does removing the copies, which cp is spared.
func BenchmarkRehearsal(b *testing.B) {
	if _, err := exec.LookPath("sqlite3"); err != nil {
		b.Skip(err)
	}
	sqlsnap := program(b, "sqlsnap")
	for _, releases := range []int{1, 3} {
		b.Run(fmt.Sprint(releases, "-releases"), func(b *testing.B) {
			log := b.TempDir() + "/runs.log"
			b.Chdir(b.TempDir())
			largeProject(b, releases)
			rehearse := rehearsing(b, sqlsnap, log, releases)
			rehearse()
			runs, copies := countLogged(b, log)

			// .git is left out, since a copy has none.
			copyOnce := job(b, "sh", "-c", `mkdir "$1" && cp -a .gitignore * "$1"`, "sh", "{}")
			copyAll := func() (total time.Duration, _ int64) {
				for range copies {
					took, _ := copyOnce()
					total += took
				}
				return total, 0
			}
			compare(b, "cp", "verify", copyAll, rehearse)
			b.ReportMetric(float64(runs), "runs")
			b.ReportMetric(float64(copies), "copies")
		})
	}
}
