package layout

import (
	"strconv"
	"strings"
	"unicode"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// UserVersions are what a runner may keep in PRAGMA user_version: the number in the last file's name, or how many files have run.
var UserVersions = []string{"number", "count"}

// userVersion reads the pragma as a history table of one row. At 0, only the schema tells whether a migration 0 has run.
var userVersion = &History{
	Table:   "pragma_user_version",
	Create:  always(""),
	Key:     "user_version",
	Done:    "user_version > 0",
	Applied: "SELECT user_version >= ?1 AND (?1 > 0 OR EXISTS (SELECT 1 FROM sqlite_master)) FROM {table}",
}

// InUserVersion reports whether the history is that pragma, and no table.
func (l *Layout) InUserVersion() bool { return l.History == userVersion }

// inUserVersion returns the layout with the pragma in place of its history, and gives each migration its value.
func (d *folder) inUserVersion(l *Layout, migrations []*Migration) (*Layout, error) {
	if d.opts.Table != "" {
		return nil, fault.Usage("--table names a history table, and --user-version says that there is none").Fix("leave out one of them")
	}
	var last int64
	for _, m := range migrations {
		text := ownUserVersion(m.Up)
		switch {
		case text != "":
		case d.opts.UserVersion == "count":
			text = strconv.FormatInt(last+1, 10)
		case d.opts.UserVersion == "number":
			text = digits(strings.TrimLeftFunc(m.Name, func(r rune) bool { return !unicode.IsDigit(r) }))
		default:
			return nil, fault.Usage("unknown user-version %q", d.opts.UserVersion).Fix("choose one of %s", strings.Join(UserVersions, ", "))
		}
		version, err := strconv.ParseInt(text, 10, 32)
		if err != nil || version < last {
			return nil, fault.At(m.Up.File, 0, "--user-version: this migration needs a number from %d to 2147483647, and has %q", last, text).
				Fix("give it one in its name or with `PRAGMA user_version = N`; if the runner counts its files, pass --user-version count")
		}
		m.ID = version
		m.Row = Row{userVersion.Key: version}
		last = version
	}
	d.settings.Table = ""
	counting := *l
	counting.History = userVersion
	counting.Backdated = "skips"
	counting.OutOfOrder = ""
	return &counting, nil
}

// ownUserVersion is the last value that a script gives the pragma itself, or empty.
func ownUserVersion(s *Script) (value string) {
	for st := range s.Statements() {
		code := sqltext.Head(st.SQL, 6).Unqualified()
		if code.Match(0, "PRAGMA", "user_version") && code.At(2).Is("=", "(") {
			value = code.At(3).Value()
		}
	}
	return value
}
