package workspace

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

// Git runs git in a folder.
type Git struct {
	Folder string
	index  string // a file that stands in for the repository's index
}

// Run returns what git prints. Its error is git's first line.
func (g Git) Run(ctx context.Context, input string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, "git", args...)
	if g.index != "" { // each of these settings would act on the repository when an index is written
		cmd.Args = slices.Insert(cmd.Args, 1, "-c", "core.splitIndex=false", "-c", "core.fsmonitor=", "-c", "core.hooksPath="+os.DevNull)
		cmd.Env = append(os.Environ(), "GIT_INDEX_FILE="+g.index)
	}
	cmd.Dir = g.Folder
	cmd.Stdin = strings.NewReader(input)
	output, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && len(exit.Stderr) > 0 {
		first, _, _ := strings.Cut(string(exit.Stderr), "\n")
		err = errors.New(strings.TrimPrefix(first, "fatal: "))
	}
	return string(output), err
}

func (g Git) line(ctx context.Context, args ...string) (string, error) {
	output, err := g.Run(ctx, "", args...)
	return strings.TrimSpace(output), err
}

func (g Git) listFiles(ctx context.Context, flags ...string) ([]string, error) {
	output, err := g.Run(ctx, "", append([]string{"ls-files", "-z"}, flags...)...)
	return strings.FieldsFunc(output, func(r rune) bool { return r == 0 }), err
}

// MergeBase returns the commit at which HEAD left ref. Its errors speak of --base.
func MergeBase(ctx context.Context, folder, ref string) (commit string, err error) {
	git := Git{Folder: folder}
	commit, cause := git.line(ctx, "merge-base", "--end-of-options", "HEAD", ref)
	if cause == nil {
		return commit, nil
	}
	shallow, err := git.line(ctx, "rev-parse", "--is-shallow-repository")
	switch _, silent := errors.AsType[*exec.ExitError](cause); {
	case err != nil:
		return "", fault.Usage("--base %s: %v", ref, err).Fix("run it in a git repository, with git installed; or use --since")
	case shallow == "true":
		return "", fault.Usage("--base %s: this clone is shallow, and lacks the commit where the branch began", ref).
			Fix("run `git fetch --unshallow`, or give actions/checkout `fetch-depth: 0`")
	case silent:
		return "", fault.Usage("--base %s has no commit in common with HEAD", ref).Fix("give the branch that this one will be merged into")
	}
	return "", fault.Usage("--base %s: %v", ref, cause).Fix("give a branch that this clone has, such as origin/main")
}

// Release is a commit, with the name that the user knows it by.
type Release struct{ Name, Commit string }

// Releases returns each commit that the refs name once, the oldest first. A glob matches tags.
func Releases(ctx context.Context, folder string, refs []string) ([]Release, error) {
	git := Git{Folder: folder}
	names := map[string]string{}
	var commits []string
	for _, ref := range refs {
		tags, err := git.line(ctx, "tag", "--list", "--sort=version:refname", "--", ref)
		if err != nil {
			return nil, fault.Usage("--release %s: %v", ref, err).Fix("run it in a git repository, with git installed; or use --from")
		}
		matches := strings.Fields(tags)
		if len(matches) == 0 {
			matches = []string{ref}
		}
		for _, name := range matches {
			commit, err := git.line(ctx, "rev-parse", "--verify", "--end-of-options", name+"^{commit}")
			if err != nil {
				return nil, fault.Usage("--release %s matches no tag or commit", name).
					Fix("see `git tag`; a shallow clone needs `git fetch --unshallow --tags`, or `fetch-depth: 0` for actions/checkout")
			}
			if names[commit] == "" {
				names[commit] = name
				commits = append(commits, commit)
			}
		}
	}
	// Commits of the same second would tie, so a parent is put before its child too.
	history, err := git.Run(ctx, strings.Join(commits, "\n"), "rev-list", "--date-order", "--reverse", "--stdin")
	var releases []Release
	for commit := range strings.FieldsSeq(history) {
		if name := names[commit]; name != "" {
			releases = append(releases, Release{Name: name, Commit: commit})
		}
	}
	return releases, err
}
