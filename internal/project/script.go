package project

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// scriptToken is a comment, a string, a word or one sign of JavaScript.
var scriptToken = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`//.*|/\*(?s:.*?)\*/|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|` + "`[^`]*`" + `|[\w$]+|\S`)
})

// literalsOf returns a script's properties, such as "migrations.table", without
// running it. One that is computed, or is set in two ways, is there but empty.
func literalsOf(script string) map[string]string {
	tokens := slices.DeleteFunc(scriptToken().FindAllString(script, -1), func(token string) bool {
		return strings.HasPrefix(token, "//") || strings.HasPrefix(token, "/*")
	})
	at := func(i int) string {
		if i < 0 || i >= len(tokens) {
			return ""
		}
		return tokens[i]
	}
	isKey := func(i int) bool { return at(i-1) == "{" || at(i-1) == "," }
	literals := map[string]string{}
	prefixes := []string{""} // of the open objects
	for i, token := range tokens {
		prefix := prefixes[len(prefixes)-1]
		switch {
		case token == "{" && at(i-1) == ":" && isKey(i-2):
			prefixes = append(prefixes, prefix+nameOf(at(i-2))+".")
		case token == "{":
			prefixes = append(prefixes, prefix)
		case token == "}" && len(prefixes) > 1:
			prefixes = prefixes[:len(prefixes)-1]
		case isKey(i) && slices.Contains([]string{":", ",", "}"}, at(i+1)):
			value := ""
			if at(i+1) == ":" && slices.Contains([]string{",", "}", "as"}, at(i+3)) {
				value = stringOf(at(i + 2))
			}
			key := prefix + nameOf(token)
			if earlier, isSet := literals[key]; isSet && earlier != value {
				value = ""
			}
			literals[key] = value
		}
	}
	return literals
}

func nameOf(token string) string { return cmp.Or(stringOf(token), token) }

// stringOf is empty for all but a string that means just what it shows.
func stringOf(token string) string {
	if len(token) < 2 || !strings.Contains("\"'`", token[:1]) || strings.Contains(token, `\`) || strings.Contains(token, "${") {
		return ""
	}
	return token[1 : len(token)-1]
}
