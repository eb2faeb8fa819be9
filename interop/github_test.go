package interop

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

type step struct{ Run string }

// runStep runs a script as GitHub does without a `shell`: with -e, and without pipefail.
func runStep(script string, env ...string) (string, error) {
	cmd := exec.Command("bash", "-ec", script)
	cmd.Env = append(os.Environ(), env...)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func TestTheActionInstallsAnArchive(t *testing.T) {
	var action struct{ Runs struct{ Steps []step } }
	must(t, yaml.Unmarshal([]byte(read(t, "../action.yml")), &action))
	dist := t.TempDir()
	run(t, []string{"DIST=" + dist}, "../release/archive", "--native")

	install := func(t *testing.T, version string) (folder, out string, err error) {
		temp := t.TempDir()
		write(t, temp+"/path", "")
		out, err = runStep(action.Runs.Steps[0].Run, "GITHUB_ACTION_PATH="+checkout(t, ""), "RUNNER_TEMP="+temp,
			"GITHUB_PATH="+temp+"/path", "SQLSNAP_DOWNLOADS=file://"+dist, "SQLSNAP_VERSION="+version)
		return strings.TrimSpace(read(t, temp+"/path")), out, err
	}
	refuses := func(t *testing.T, version, message string) {
		if folder, out, err := install(t, version); err == nil || folder != "" || !strings.Contains(out, message) {
			t.Errorf("added %q to the PATH, and ended with %v:\n%s", folder, err, out)
		}
	}

	t.Run("of its own version", func(t *testing.T) {
		folder, out, err := install(t, "")
		if err != nil {
			t.Fatal(err, out)
		}
		if got := run(t, nil, folder+"/sqlsnap", "--version"); got != run(t, nil, "../bin/sqlsnap", "--version") {
			t.Error(got)
		}
	})
	t.Run("but no unreleased one", func(t *testing.T) {
		refuses(t, "v0.0.1", "cannot download")
	})
	t.Run("and no damaged one", func(t *testing.T) {
		archives, err := filepath.Glob(dist + "/*.tar.gz")
		must(t, err)
		write(t, archives[0], read(t, archives[0])+"more")
		refuses(t, "", "does not match its checksum")
	})
}

func TestTheActionBuildsFromSourceWithoutARelease(t *testing.T) {
	var action struct{ Runs struct{ Steps []step } }
	must(t, yaml.Unmarshal([]byte(read(t, "../action.yml")), &action))
	temp := t.TempDir()
	out, err := runStep(action.Runs.Steps[0].Run,
		"GITHUB_ACTION_PATH="+checkout(t, ""), "RUNNER_TEMP="+temp, "GITHUB_PATH="+temp+"/path", "SQLSNAP_REF=main")
	if err != nil {
		t.Fatal(err, out)
	}
	folder := strings.TrimSpace(read(t, temp+"/path"))
	if got := run(t, nil, folder+"/sqlsnap", "--version"); got != run(t, nil, "../bin/sqlsnap", "--version") {
		t.Error(got)
	}
}

func TestTheCIRecipe(t *testing.T) {
	recipe := block(t, "../docs/pull-requests.md", "## CI", "yaml")
	var workflow struct {
		Jobs map[string]struct{ Steps []step }
	}
	must(t, yaml.Unmarshal([]byte(recipe), &workflow))
	var scripts []string
	for _, step := range workflow.Jobs["database"].Steps {
		scripts = append(scripts, step.Run)
	}
	job := strings.Join(scripts, "\n")
	useBuiltSqlsnap(t)
	t.Chdir(t.TempDir())
	write(t, "migrations/1_notes.sql", "CREATE TABLE notes (body TEXT);")
	write(t, "package.json", `{"scripts": {"test": "sqlsnap schema $SQLSNAP_DB"}}`)
	run(t, nil, "sh", "-ec", `git init && git add . && git -c user.name=test -c user.email=test@example.com commit -m base
git update-ref refs/remotes/origin/main HEAD`)
	pullRequest := func(t *testing.T, migration string) (string, error) {
		write(t, "migrations/2_title.sql", migration)
		run(t, nil, "sqlsnap", "schema", "-o", "schema.sql")
		return runStep(job, "GITHUB_BASE_REF=main", "GITHUB_STEP_SUMMARY=summary.md")
	}

	t.Run("is a valid workflow", func(t *testing.T) {
		write(t, "recipe.yml", recipe)
		run(t, nil, "actionlint", "recipe.yml")
	})
	t.Run("runs the tests on the new schema", func(t *testing.T) {
		out, err := pullRequest(t, "ALTER TABLE notes ADD title TEXT;")
		if err != nil || !strings.Contains(out, "CREATE TABLE notes (body TEXT, title TEXT)") {
			t.Error(err, out)
		}
	})
	t.Run("fails on a warning, and annotates it", func(t *testing.T) {
		out, err := pullRequest(t, "ALTER TABLE notes ADD title TEXT NOT NULL;")
		if err == nil || !strings.Contains(out, "::warning file=migrations/2_title.sql") {
			t.Error(err, out)
		}
	})
}
