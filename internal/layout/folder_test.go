package layout

import (
	"strings"
	"testing"
)

func TestAHugeDirectoryIsRefusedUnread(t *testing.T) {
	d := &folder{opts: &Options{}, files: make([]string, MaxMigrations+1)}
	for i := range d.files {
		d.files[i] = "1_a.sql"
	}
	if _, err := d.layout(); err == nil || !strings.Contains(err.Error(), "limit of 100,000") {
		t.Error(err)
	}
}
