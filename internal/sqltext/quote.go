package sqltext

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Ident quotes a name.
func Ident(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

// Idents quotes names and joins them with commas, each after the prefix.
func Idents(prefix string, names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = prefix + Ident(name)
	}
	return strings.Join(quoted, ", ")
}

// Literal writes a value from SQLite, or an int, as SQL.
func Literal(value any) string {
	switch v := value.(type) {
	case nil:
		return "NULL"
	case string:
		text := "'" + strings.ReplaceAll(v, "'", "''") + "'"
		return strings.ReplaceAll(text, "\x00", "'||char(0)||'") // a NUL would end the SQL
	case []byte:
		return fmt.Sprintf("X'%x'", v)
	case float64:
		if math.IsInf(v, 0) {
			return fmt.Sprintf("%.0fe999", math.Copysign(9, v))
		}
		text := strconv.FormatFloat(v, 'g', -1, 64)
		if !strings.ContainsAny(text, ".e") {
			text += ".0"
		}
		return text
	}
	return fmt.Sprint(value)
}

// Literals writes values as SQL and joins them with commas.
func Literals(values ...any) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = Literal(value)
	}
	return strings.Join(texts, ", ")
}

// Fold is the key under which SQLite finds a name: only ASCII has a case there.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, name)
}
