package reuse

import "strings"

// scanner walks over SQL's tokens. Copy it to look ahead.
type scanner struct {
	text       string
	start, end int
}

// next moves to the following token, past spaces and comments.
func (s *scanner) next() bool {
	s.start = skipBlanks(s.text, s.end)
	s.end = s.start
	if s.start < len(s.text) {
		s.end = tokenEnd(s.text, s.start)
	}
	return s.end > s.start
}

func (s *scanner) token() string { return s.text[s.start:s.end] }

// is compares with a word in lower case or a sign. SQLite takes a quoted name wherever it takes a bare one.
func (s *scanner) is(word string) bool {
	token := s.token()
	if len(token) == len(word)+2 && token[0] != '\'' {
		token = unquote(token)
	}
	return len(token) == len(word) && strings.EqualFold(token, word)
}

// accept moves on only if the next token is the given one.
func (s *scanner) accept(word string) bool {
	ahead := *s
	if !ahead.next() || !ahead.is(word) {
		return false
	}
	*s = ahead
	return true
}

// name is the token without quotes, in lower case.
func (s *scanner) name() string { return strings.ToLower(unquote(s.token())) }

func (s *scanner) isString() bool { return s.end > s.start && s.text[s.start] == '\'' }

func unquote(token string) string {
	if len(token) >= 2 && closerOf(token[0]) != 0 {
		return token[1 : len(token)-1]
	}
	return token
}

func closerOf(opener byte) byte {
	switch opener {
	case '\'', '"', '`':
		return opener
	case '[':
		return ']'
	}
	return 0
}

const byteOrderMark = "\xef\xbb\xbf"

func skipBlanks(text string, at int) int {
	for at < len(text) {
		switch rest := text[at:]; {
		case rest[0] <= ' ':
			at++
		case strings.HasPrefix(rest, byteOrderMark):
			at += len(byteOrderMark)
		case strings.HasPrefix(rest, "--"):
			at = past(text, at+2, "\n")
		case strings.HasPrefix(rest, "/*"):
			at = past(text, at+2, "*/")
		default:
			return at
		}
	}
	return at
}

// past returns the place after the next ending, or else the text's end.
func past(text string, from int, ending string) int {
	found := strings.Index(text[from:], ending)
	if found < 0 {
		return len(text)
	}
	return from + found + len(ending)
}

func tokenEnd(text string, start int) int {
	if closer := closerOf(text[start]); closer != 0 {
		return quotedEnd(text, start, closer)
	}
	end := start + 1
	for isWordByte(text[start]) && end < len(text) && isWordByte(text[end]) {
		end++
	}
	return end
}

func quotedEnd(text string, start int, closer byte) int {
	end := past(text, start+1, string(closer))
	for closer != ']' && end < len(text) && text[end] == closer { // a doubled quote
		end = past(text, end+1, string(closer))
	}
	return end
}

func isWordByte(b byte) bool {
	isLetter := 'a' <= b && b <= 'z' || 'A' <= b && b <= 'Z'
	return isLetter || '0' <= b && b <= '9' || b == '_' || b == '$' || b >= 0x80
}
