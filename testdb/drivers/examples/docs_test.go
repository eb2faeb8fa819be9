package examples

import (
	"os"
	"strings"
	"testing"
)

func TestTheDocsShowTheseExamples(t *testing.T) {
	page := read(t, "../../../docs/testdb.md")
	for _, example := range []string{"sql_test.go", "goose_test.go"} {
		_, afterImports, _ := strings.Cut(read(t, example), ")\n\n")
		if !strings.Contains(page, "```go\n"+afterImports+"```") {
			t.Errorf("docs/testdb.md does not show %s as it is", example)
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
