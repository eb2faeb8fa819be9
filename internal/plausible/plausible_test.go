package plausible

import (
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/schema"
)

func TestValueSuitsNameAndType(t *testing.T) {
	for column, want := range map[string]string{
		"email TEXT":         `[a-z]+\.[a-z]+\d+@example\.(com|org|net)`,
		"emailVerified INT":  `[01]`,
		"name TEXT":          `[A-Z].* [A-Z].*`,
		"avatar_url TEXT":    `https://example\.com/.+`,
		"phone TEXT":         `\+1-\d{3}-555-01\d\d`,
		"createdAt DATETIME": `2025-\d\d-\d\d \d\d:\d\d:\d\d`,
		"created_at INTEGER": `17\d{8}`,
		"due DATE":           `2025-\d\d-\d\d`,
		"id TEXT":            `[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-a[0-9a-f]{3}-[0-9a-f]{12}`,
		"price DECIMAL":      `\d+(\.\d\d?)?`,
		"extra JSON":         `\{".+":\d+\}`,
		"format TEXT":        `<nil>`,
		"_ TEXT":             `<nil>`,
		"password_hash BLOB": `<nil>`,
	} {
		name, declared, _ := strings.Cut(column, " ")
		table := schema.Object{Type: "table", Name: "users", SQL: fmt.Sprintf("CREATE TABLE users(%q %s)", name, declared)}
		pattern := regexp.MustCompile("^(" + want + ")$")
		for n := range int64(200) {
			if got := fmt.Sprint(Value("users", table.Structure().Column(name), n, false)); !pattern.MatchString(got) {
				t.Fatalf("%s: row %d has %s, want %s", column, n, got, want)
			}
		}
	}
}

func TestSqlsnaptestLinksNoWordLists(t *testing.T) {
	deps, err := exec.Command("go", "list", "-deps", "../../sqlsnaptest").Output()
	if err != nil || !strings.Contains(string(deps), "internal/factory") {
		t.Fatalf("go list: %v\n%s", err, deps)
	}
	if strings.Contains(string(deps), "gofakeit") {
		t.Error("sqlsnaptest imports gofakeit")
	}
}
