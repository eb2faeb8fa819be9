package layout

import (
	"cmp"
	"hash/crc32"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func init() {
	register(&Layout{
		Name:       "flyway",
		NoTx:       "put `executeInTransaction=false` in a file of the same name plus .conf",
		OwnTx:      "remove BEGIN and COMMIT, which Flyway refuses in a file",
		OutOfOrder: "outOfOrder=true",
		Backdated:  "refuses",
		naming:     "name it like V7__add_tags.sql or R__views.sql, with two underscores (sqlsnap runs no callbacks)",
		History: &History{
			Table: "flyway_schema_history",
			Create: always(`CREATE TABLE "{name}" (
    "installed_rank" INT NOT NULL PRIMARY KEY,
    "version" VARCHAR(50),
    "description" VARCHAR(200) NOT NULL,
    "type" VARCHAR(20) NOT NULL,
    "script" VARCHAR(1000) NOT NULL,
    "checksum" INT,
    "installed_by" VARCHAR(100) NOT NULL,
    "installed_on" TEXT NOT NULL DEFAULT (strftime('%Y-%m-%d %H:%M:%f','now')),
    "execution_time" INT NOT NULL,
    "success" BOOLEAN NOT NULL
);
CREATE INDEX "{name}_s_idx" ON "{name}" ("success");`),
			Columns:  []string{"installed_rank", "version", "description", "type", "script", "checksum", "installed_by", "installed_on", "execution_time", "success"},
			Key:      "version",
			Checksum: "checksum",
			Done:     "success AND type = 'SQL' AND version NOT NULL",
			Strict:   true,
			// A repeatable migration's id is its checksum, since it runs again once changed.
			// A baseline has none, since it runs only on a database without a history.
			Unfinished: "NOT success",
			Mend:       "run `flyway repair`",
			Applied:    "SELECT count(*) FROM {table} WHERE success AND iif(typeof(?1) = 'text', version = ?1, ?1 IS NULL OR version IS NULL AND checksum = ?1)",
			Baseline:   "SELECT version FROM {table} WHERE type IN ('BASELINE', 'SQL_BASELINE')",
		},
		named: func(d *folder) string {
			names := d.top("")
			if first(names, IsSQL) == "" {
				names = d.files
			}
			return first(names, func(name string) bool { return IsFlyway(name) && DialectOf(path.Dir(name)) == Neutral })
		},
		load: loadFlyway,
	})
}

// IsFlyway reports whether Flyway would run a file of that name.
func IsFlyway(name string) bool {
	kind, _, _ := flywayName(name)
	return kind != 0 && kind != 'U'
}

// flywayName reads V1_2__x.sql, U1_2__x.sql, B1_2__x.sql and R__x.sql. The kind is 0 for any other name.
func flywayName(name string) (kind byte, version, description string) {
	base := path.Base(name)
	prefix, description, _ := strings.Cut(strings.TrimSuffix(base, path.Ext(base)), "__")
	if !IsSQL(base) || prefix == "" {
		return 0, "", ""
	}
	version = strings.ReplaceAll(prefix[1:], "_", ".")
	versioned := strings.Contains("VUB", prefix[:1]) && startsWithDigit(version) && strings.Trim(version, "0123456789.") == ""
	if !versioned && (prefix != "R" || description == "") {
		return 0, "", ""
	}
	return prefix[0], version, strings.ReplaceAll(description, "_", " ")
}

// compareFlyway takes 1 and 1.0 for one version.
func compareFlyway(a, b string) int {
	parts := func(version string) []string {
		all := strings.Split(version, ".")
		for len(all) > 1 && strings.Trim(all[len(all)-1], "0") == "" {
			all = all[:len(all)-1]
		}
		return all
	}
	return slices.CompareFunc(parts(a), parts(b), Natural)
}

func loadFlyway(d *folder) ([]*Migration, error) {
	var versioned, repeatable, baselines []*Migration
	undos := map[string]string{}
	for _, name := range d.files { // Flyway looks in subfolders too
		kind, version, description := flywayName(name)
		if kind == 'U' {
			undos[version] = name
		}
		if !IsFlyway(name) {
			continue
		}
		f := d.read(name)
		m := &Migration{Version: version, Name: path.Base(name), Up: d.parseFlyway(f), ID: version}
		m.Row = Row{
			"version": version, "description": description, "type": "SQL", "script": name, "checksum": flywayChecksum(f.text),
			"installed_by": "", "installed_on": epochText + ".000", "execution_time": 0, "success": 1,
		}
		switch kind {
		case 'V':
			versioned = append(versioned, m)
		case 'B':
			m.ID = nil
			m.Row["type"] = "SQL_BASELINE"
			baselines = append(baselines, m)
		default:
			m.ID = flywayChecksum(m.Up.Blocks[0].chunks[0].sql) // after placeholders, unlike a versioned one's
			m.Repeats = true
			m.Row["version"] = nil
			m.Row["checksum"] = m.ID
			repeatable = append(repeatable, m)
		}
	}
	ms, err := sortUnique(versioned, compareFlyway)
	if len(baselines) > 0 { // on an empty database, the newest stands for all up to it
		newest := slices.MaxFunc(baselines, func(a, b *Migration) int { return compareFlyway(a.Version, b.Version) })
		ms = slices.DeleteFunc(ms, func(m *Migration) bool { return compareFlyway(m.Version, newest.Version) <= 0 })
		ms = slices.Insert(ms, 0, newest)
	}
	slices.SortStableFunc(repeatable, func(a, b *Migration) int {
		return cmp.Compare(a.Row["description"].(string), b.Row["description"].(string))
	})
	ms = append(ms, repeatable...)
	for i, m := range ms {
		m.Row["installed_rank"] = i + 1
		if name := undos[m.Version]; name != "" {
			m.Down = d.parseFlyway(d.read(name))
		}
	}
	return ms, err
}

func flywayChecksum(text string) int64 {
	return int64(int32(crc32.ChecksumIEEE([]byte(strings.NewReplacer("\r", "", "\n", "").Replace(text)))))
}

// flywayOption reads a setting that a script's own .conf file may overrule.
func (d *folder) flywayOption(f *file, key string, general bool) bool {
	if !d.has(f.name + ".conf") {
		return general
	}
	if value := setting(d.read(f.name+".conf").text, key); value != "" {
		return value == "true"
	}
	return general
}

func (d *folder) parseFlyway(f *file) *Script {
	text := f.text
	var err error
	if d.flywayOption(f, "placeholderReplacement", !d.settings.NoPlaceholders) {
		text, err = d.replacePlaceholders(f)
	}
	statements := sqltext.Split(text, 1)
	starting := func(words ...string) []sqltext.Statement {
		return slices.DeleteFunc(slices.Clone(statements), func(st sqltext.Statement) bool { return !sqltext.Head(st.SQL, 2).Match(0, words...) })
	}
	pragmas := starting("PRAGMA", "FOREIGN_KEYS")
	wraps := d.flywayOption(f, "executeInTransaction", !d.settings.NoTransactions)
	if wraps && !d.settings.Mixed && len(pragmas) > 0 && len(pragmas) < len(statements) {
		d.warn(fault.At(f.path, pragmas[0].Line, "Flyway refuses PRAGMA foreign_keys beside other statements, unless mixed=true").
			Fix("set mixed=true in flyway.conf, or put `executeInTransaction=false` in a file of the same name plus .conf"))
	}
	tx := d.flywayOption(f, "executeInTransaction", wraps && len(pragmas) == 0)
	if begins := starting("BEGIN"); !tx && len(begins) > 0 {
		d.warn(fault.At(f.path, begins[0].Line, "Flyway refuses a file's own BEGIN").Fix("remove BEGIN and COMMIT"))
	}
	s := f.whole(tx)
	s.Blocks[0].chunks[0].sql = text
	s.fail(err)
	return s
}

func (d *folder) replacePlaceholders(f *file) (string, error) {
	values := map[string]string{
		"flyway:defaultschema":    "main",
		"flyway:user":             "",
		"flyway:timestamp":        epochText,
		"flyway:filename":         path.Base(f.name),
		"flyway:table":            cmp.Or(d.settings.Table, "flyway_schema_history"),
		"flyway:workingdirectory": cmp.Or(d.settings.WorkingDirectory, "."),
	}
	maps.Copy(values, d.settings.Placeholders)
	var b strings.Builder
	for rest := f.text; ; {
		before, after, _ := strings.Cut(rest, "${")
		name, after, closed := strings.Cut(after, "}")
		if !closed {
			return b.String() + rest, nil
		}
		value, ok := values[strings.ToLower(name)]
		if !ok {
			return f.text, fault.At(f.path, f.lineAt(len(f.text)-len(rest)+len(before)), "no value for the placeholder ${%.60s}", name).
				Fix("pass --placeholder %.60s=VALUE", name)
		}
		b.WriteString(before + value)
		rest = after
	}
}
