package layout

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

// form is how a tool wants a migration written. Its texts have {up} and {down} for the SQL.
type form struct {
	files      map[string]string // the text, by what follows the version and the name
	begin, end string            // around a statement that has semicolons inside
	ownFolder  bool
}

// forms lacks the tools that keep a snapshot of the schema, which a migration of ours would leave behind.
var forms = map[string]form{
	"goose":          {files: oneFile("-- +goose Up\n{up}\n-- +goose Down\n{down}"), begin: "-- +goose StatementBegin\n", end: "-- +goose StatementEnd\n"},
	"sql-migrate":    {files: oneFile("-- +migrate Up\n{up}\n-- +migrate Down\n{down}"), begin: "-- +migrate StatementBegin\n", end: "-- +migrate StatementEnd\n"},
	"dbmate":         {files: oneFile("-- migrate:up\n{up}\n-- migrate:down\n{down}")},
	"golang-migrate": {files: twoFiles},
	"diesel":         {files: map[string]string{"/up.sql": "{up}", "/down.sql": "{down}"}, ownFolder: true},
	"flyway":         {files: oneFile("{up}")},
	"sqlx":           {files: oneFile("{up}")},
	"d1":             {files: oneFile("{up}")},
	"plain":          {files: oneFile("{up}")},
}

var twoFiles = map[string]string{".up.sql": "{up}", ".down.sql": "{down}"}

func oneFile(text string) map[string]string { return map[string]string{".sql": text} }

// Next is a migration that is about to be written.
type Next struct {
	HasDown        bool
	HasTransaction bool // of the tool's; a runner of plain files may or may not open one

	form
	stem string // its path, without an ending
}

// Draft is a file of a [Next].
type Draft struct{ Path, Text string }

// Next follows the numbering of the last migration.
func (l *Layout) Next(migrations []*Migration, name string, now time.Time) (*Next, error) {
	f, ok := forms[l.Name]
	if !ok {
		return nil, fault.Usage("--new: %s keeps a snapshot of the schema, which a migration from elsewhere would leave behind", l.Name).
			Fix("generate the migration with that tool, then mend its rebuilds with `sqlsnap verify --base REF --fix`")
	}
	slug := strings.Trim(regexp.MustCompile(`[^\pL\pN]+`).ReplaceAllString(strings.ToLower(name), "_"), "_")
	if slug == "" {
		return nil, fault.Usage("--new %q: the name has no letter or digit", name).Fix("say what the migration does, as in --new add_tags")
	}
	versioned := slices.DeleteFunc(slices.Clone(migrations), func(m *Migration) bool { return m.Repeats })
	last := migrations[max(0, len(versioned)-1)]
	folder := filepath.Dir(last.Up.File)
	if f.ownFolder {
		folder = filepath.Dir(folder)
	}
	parts := regexp.MustCompile(`^([VUB]?)(\d+(?:[-._]\d+)*)(__|-)?`).FindStringSubmatch(filepath.Base(last.Name))
	if parts == nil || l.Name == "d1" && filepath.Base(last.Name) != last.Name {
		return nil, fault.At(last.Up.File, 0, "cannot tell what follows this migration's name").Fix("leave out --new, and put the SQL into a file that you name")
	}
	if strings.HasSuffix(last.Name, ".up.sql") && len(f.files) == 1 && f.files[".sql"] == "{up}" {
		f.files = twoFiles
	} else if strings.HasSuffix(last.Name, ".up.sql") && l.Name == "goose" { // the application may hand it no others
		f.files = map[string]string{".up.sql": f.files[".sql"]}
	}
	letter, version, separator := parts[1], nextVersion(parts[2], now.UTC()), cmp.Or(parts[3], "_")
	if letter != "" {
		letter = "V" // and not that of a baseline
	}
	next := &Next{form: f, stem: filepath.Join(folder, letter+version+separator+slug), HasTransaction: l.Name != "plain"}
	for _, text := range f.files {
		next.HasDown = next.HasDown || strings.Contains(text, "{down}")
	}
	return next, nil
}

// nextVersion is the time in the last name's format, or its number plus one.
func nextVersion(name string, now time.Time) string {
	for _, format := range []string{"2006-01-02-150405", "20060102150405"} {
		last, err := time.Parse(format, name[:min(len(format), len(name))])
		if err == nil && len(digits(name)) <= len(format) {
			return slices.MaxFunc([]time.Time{now, last.Add(time.Second)}, time.Time.Compare).Format(format)
		}
	}
	const year2001 = 1_000_000_000                      // as a Unix time
	number, _ := strconv.ParseInt(digits(name), 10, 64) // one that is too long fails when the directory is built
	if year2001 < number && number < now.Unix() {
		return strconv.FormatInt(now.Unix(), 10)
	}
	return fmt.Sprintf("%0*d", len(digits(name)), number+1)
}

// Frame keeps a statement in one piece, for a tool that would cut it at the end of a line.
func (l *Layout) Frame(sql string) string {
	if f := forms[l.Name]; f.begin != "" && (strings.Count(sql, ";") > 1 || strings.Contains(sql, "--")) {
		return f.begin + sql + f.end
	}
	return sql
}

// Files returns the up first.
func (n *Next) Files(up, down string) (drafts []Draft) {
	for ending, text := range n.files {
		drafts = append(drafts, Draft{Path: filepath.FromSlash(n.stem + ending), Text: strings.NewReplacer("{up}", up, "{down}", down).Replace(text)})
	}
	slices.SortFunc(drafts, func(a, b Draft) int { return cmp.Compare(b.Path, a.Path) })
	return drafts
}
