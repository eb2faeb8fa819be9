package snapshot

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
)

// ErrNoCache means that a plan must be built some other way.
var ErrNoCache = errors.New("no cache for this template")

const cacheLife = 7 * 24 * time.Hour

// Cached returns the path of the plan's template in the user's cache folder,
// where concurrent processes share one build.
func Cached(ctx context.Context, plan *migrator.Plan) (string, error) {
	root, err := os.UserCacheDir()
	if err != nil || !plan.Cacheable {
		return "", ErrNoCache
	}
	dir := filepath.Join(root, "sqlsnap")
	path := filepath.Join(dir, plan.Key[:32]+".db")
	if os.MkdirAll(dir, 0o700) != nil {
		return "", ErrNoCache
	}
	cached, err := Build(ctx, plan, path, Options{Force: true})
	if _, isPath := errors.AsType[*os.PathError](err); isPath { // the folder is at fault, not a migration
		return "", ErrNoCache
	}
	if err == nil && !cached {
		prune(dir)
	}
	return path, err
}

// prune removes old builds, and nothing of another name. One that is still
// wanted is simply built again.
func prune(dir string) {
	entries, _ := os.ReadDir(dir)
	ours := regexp.MustCompile(`^\.?[0-9a-f]{32}\.db(\.stamp|\.tmp)?$`)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && ours.MatchString(entry.Name()) && time.Since(info.ModTime()) > cacheLife {
			_ = os.RemoveAll(filepath.Join(dir, entry.Name()))
		}
	}
}
