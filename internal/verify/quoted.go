package verify

import (
	"errors"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// strictly runs work with SQLite's fallback from names to strings turned off.
func strictly(conn *sqlite.Conn, work func()) {
	set := func(on bool) {
		conn.Set(sqlite.QuotedStringsDML, on)
		conn.Set(sqlite.QuotedStringsDDL, on)
	}
	set(false)
	defer set(true)
	work()
}

// quotedWord returns the word that a strict compilation stumbled on.
func quotedWord(err error) (word string, offset int, ok bool) {
	e, isSQLite := errors.AsType[*sqlite.Error](err)
	if !isSQLite {
		return "", 0, false
	}
	rest, isMissing := strings.CutPrefix(e.Message, `no such column: "`)
	word, _, ok = strings.Cut(rest, `" - should this be a string`)
	return word, e.Offset, isMissing && ok
}

func quotedFinding(word string) *fault.Error {
	return fault.New(`"%s" names no column, so SQLite takes it for the text %s`, word, sqltext.Literal(word)).
		Fix("write %s if the text is meant; otherwise name a column that exists at this point", sqltext.Literal(word))
}

// quotedStrings is the quoted-string check of a statement that is about to
// run. Views and triggers are compiled only on use: see probeQuoted.
func (v *verifier) quotedStrings(conn *sqlite.Conn, st layout.Statement) (found []*fault.Error) {
	if !v.runs("quoted-string") || !strings.Contains(st.SQL, `"`) || sqltext.Head(st.SQL, 1).At(0).Is("PRAGMA") {
		return nil
	}
	strictly(conn, func() {
		const atMost = 10 // a seed may quote thousands of values so
		seen := map[string]bool{}
		for sql, tries := st.SQL, 0; len(found) < atMost && tries < 10*atMost; tries++ {
			word, offset, ok := quotedWord(conn.Compile(sql))
			written := sqltext.Ident(word)
			if ok && (offset < 0 || offset > len(sql) || !strings.HasPrefix(sql[offset:], written)) {
				offset = strings.Index(sql, written)
			}
			if !ok || offset < 0 {
				return // in a trigger or a view, if anywhere
			}
			if !seen[word] {
				e := quotedFinding(word)
				e.File, e.Line = st.File, st.Line+strings.Count(sql[:offset], "\n")
				found, seen[word] = append(found, e), true
			}
			sql = sql[:offset] + sqltext.Literal(word) + sql[offset+len(written):]
		}
	})
	return found
}

// probeQuoted finds such words in the views and triggers of a finished schema.
func (p *prober) probeQuoted() {
	strictly(p.conn, func() {
		p.useAll(func(kind, name string, err error) {
			word, _, ok := quotedWord(err)
			for _, o := range p.schema {
				if ok && o.Type == kind && o.Name == name && strings.Contains(o.SQL, sqltext.Ident(word)) {
					e := quotedFinding(word)
					e.Message = kind + " " + name + ": " + e.Message
					p.note("quoted-string", kind, name, e)
				}
			}
		})
	})
}
