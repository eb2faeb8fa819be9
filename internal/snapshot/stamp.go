package snapshot

import (
	"encoding/json"
	"os"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

const stampFormat = 1

// stamp is the JSON beside a template. Every later format keeps sha256 and
// previous, so that any release can tell a template from a user's database.
type stamp struct {
	Format   int    `json:"format"`
	Key      string `json:"key"`
	SHA256   string `json:"sha256"`
	Previous string `json:"previous,omitempty"`
	// Changes is the counter in the template's header, which shows most writes without a hash.
	Changes uint32 `json:"changes,omitempty"`
	inputs

	foreign bool // the file holds something that must not be lost
}

// inputs are what [Stale] looks at. Their paths are from the template's folder.
type inputs struct {
	Sources []migrator.Source `json:"sources,omitempty"`
	// Settings has the folder in which the build ran, and a digest of the settings that it found there.
	Settings migrator.Source `json:"settings,omitzero"`
}

func (in inputs) equal(other inputs) bool {
	return in.Settings == other.Settings && slices.Equal(in.Sources, other.Sources)
}

// readStamp takes a missing or garbled stamp for one that vouches for nothing.
func readStamp(path string) (s stamp) {
	info, err := os.Stat(path)
	if err != nil {
		return stamp{}
	}
	if !info.Mode().IsRegular() || info.Size() > 1<<16 {
		return stamp{foreign: true}
	}
	if data, err := os.ReadFile(path); err != nil || json.Unmarshal(data, &s) != nil {
		return stamp{foreign: sqlite.IsDatabase(path)}
	}
	return s
}

func (s stamp) encode() []byte {
	data, _ := json.MarshalIndent(s, "", "  ") // its types cannot fail
	return append(data, '\n')
}
