package examples

import (
	"os"
	"strings"
	"testing"
)

func TestTheDocsShowTheseExamples(t *testing.T) {
	for page, examples := range map[string][]string{
		"README.md": {"sql_test.go"},
		"docs/testdb.md": {
			"sql_test.go", "store/options.go", "skip_test.go", "driver_test.go", "goose_test.go", "gorm_test.go",
			"gormname_test.go", "folder_test.go", "copyto_test.go", "otelsql_test.go", "version_test.go", "wal_test.go",
		},
	} {
		for _, example := range examples {
			_, afterImports, _ := strings.Cut(read(t, example), ")\n\n")
			if !strings.Contains(read(t, "../../../"+page), "```go\n"+afterImports+"```") {
				t.Errorf("%s does not show %s as it is", page, example)
			}
		}
	}
}

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}
