package schema

import (
	"cmp"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// HasDefaultOf reports whether two columns have one default, however it is spelt.
func (c Column) HasDefaultOf(other Column) bool {
	plain := func(column Column) string {
		value := strings.Trim(normal(sqltext.Tokenize(column.DefaultExpression())), "'")
		return cmp.Or(map[string]string{"true": "1", "false": "0", "datetime('now')": "current_timestamp"}[value], value)
	}
	return plain(c) == plain(other)
}
