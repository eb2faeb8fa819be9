package schema

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Mermaid draws the tables of shown, a part of all, as an erDiagram.
func Mermaid(all, shown Schema) string {
	var entities, relations []string
	for _, o := range sortedBy(shown.OfType("table"), func(o Object) string { return sqltext.Fold(o.Name) }) {
		t := all.Table(o.Name)
		entities = append(entities, entity(t))
		for _, key := range t.ForeignKeys {
			relations = append(relations, all.relation(t, key))
		}
	}
	slices.Sort(relations) // Alembic declares them in another order on each run
	// Drawn from the top down, two dozen tables are too wide to read in a README.
	return "erDiagram\n    direction LR\n" + strings.Join(entities, "") + strings.Join(relations, "")
}

func entity(t *Table) string {
	var rows string
	for _, c := range t.Columns {
		if marks := t.keyMarks(c); len(marks) > 0 {
			rows += "        " + attribute(c, marks) + "\n"
		}
	}
	head := `    "` + mermaidText(t.Name) + `"`
	if rows == "" {
		return head + "\n"
	}
	return head + " {\n" + rows + "    }\n"
}

// keyMarks gives no UK for a constraint on several columns: it would read as if each were unique.
func (t *Table) keyMarks(c Column) (marks []string) {
	if c.Key > 0 {
		marks = append(marks, "PK")
	}
	if slices.ContainsFunc(t.ForeignKeys, func(key ForeignKey) bool { return slices.Contains(key.From, c.Name) }) {
		marks = append(marks, "FK")
	}
	only := []string{c.Name}
	if t.IsUnique(only) && !slices.Equal(t.PrimaryKey(), only) {
		marks = append(marks, "UK")
	}
	return marks
}

func (s Schema) relation(child *Table, key ForeignKey) string {
	parent := mermaidText(sqltext.Fold(key.Parent)) + " (missing)"
	if o, ok := s.Find(key.Parent); ok {
		parent = mermaidText(o.Name)
	}
	parents := "||" // exactly one
	var label []string
	for _, name := range key.From {
		if c := child.Column(name); !c.NotNull && !c.IsRowid {
			parents = "|o" // none or one
		}
		label = append(label, mermaidText(name))
	}
	children := "o{" // any number
	if child.IsUnique(key.From) {
		children = "o|" // none or one
	}
	return fmt.Sprintf("    \"%s\" %s--%s \"%s\" : \"%s\"\n", parent, parents, children, mermaidText(child.Name), strings.Join(label, ", "))
}

var (
	plainType = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[A-Za-z]\w*(\(\d+\))?$`) })
	keyMark   = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?i:PK|FK|UK)\b`) })
	// Mermaid's bare words have no other characters.
	notInWord = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`[^\w\x{C0}-\x{FFFF}]+|[^\w\pL\pM]+`) })
	// Markdown takes no underscore inside a word for emphasis.
	textPiece = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?s)[\pL\pN][\pL\pN\pM]*(_+[\pL\pN][\pL\pN\pM]*)*|.`)
	})
)

// attribute has a stand-in for a name that is no bare word, and the name itself as its comment.
func attribute(c Column, marks []string) string {
	kind := cmp.Or(c.Type, "ANY")
	if !plainType().MatchString(kind) || keyMark().MatchString(kind) {
		kind = c.Affinity
	}
	word := notInWord().ReplaceAllString(c.Name, "_")
	if word != c.Name || strings.HasPrefix(word, "_") && strings.HasSuffix(word, "_") { // _a_ is Markdown
		word = strings.Trim(word, "_")
	}
	word = cmp.Or(word, "column")
	if keyMark().MatchString(word) || unicode.IsDigit(rune(word[0])) {
		word = "_" + strings.TrimRight(word, "_")
	}
	row := kind + " " + word + " " + strings.Join(marks, ", ")
	if word != c.Name {
		row += ` "` + mermaidText(c.Name) + `"`
	}
	return row
}

// mermaidText spells a name for use in double quotes, where Mermaid still reads
// Markdown, HTML and its own directives. Different names get different spellings,
// because the spelling is a table's identity.
func mermaidText(name string) string {
	if name == "" {
		return "(no name)"
	}
	pieces := textPiece().FindAllString(name, -1)
	var b strings.Builder
	for i, piece := range pieces {
		r := []rune(piece)[0]
		switch {
		case unicode.IsLetter(r) || unicode.IsNumber(r):
			b.WriteString(piece)
		case r == ' ' && (i == 0 || i == len(pieces)-1 || pieces[i-1] == " "):
			b.WriteString("#092;x20") // such a space would not show
		case r == ' ' && !strings.HasSuffix(sqltext.Fold(pieces[i-1]), "direction"): // "direction LR" is a command, even in quotes
			b.WriteString(piece)
		case r == unicode.ReplacementChar || !unicode.IsPrint(r):
			// Shown as an escape, such as \n. The zero sets it apart from a backslash in a name.
			escape := strings.Trim(strconv.QuoteToASCII(piece), `"`)
			b.WriteString("#092;" + escape[1:])
		default:
			fmt.Fprintf(&b, "#%d;", r)
		}
	}
	return b.String()
}
