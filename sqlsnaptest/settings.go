package sqlsnaptest

import (
	"cmp"
	"maps"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/project"
)

// withSettings fills in what the options leave open from the sqlsnap.toml above
// their directory, unless that is about another directory.
func withSettings(o migrator.Options) (migrator.Options, error) {
	if o.Dir == "" || o.FS != nil {
		return o, nil
	}
	file, err := project.LoadConfig(o.Dir)
	if err != nil {
		return o, err
	}
	one := func(key string) string { return file.Value("build", key) }
	list := func(given []string, key string) []string {
		if len(given) > 0 {
			return given
		}
		return file.Values("build", key)
	}
	if dir := one("dir"); dir != "" && !migrator.SameFile(dir, o.Dir) {
		return o, nil
	}
	o.Layout = cmp.Or(o.Layout, one("layout"))
	o.Table = cmp.Or(o.Table, one("table"))
	o.UserVersion = cmp.Or(o.UserVersion, one("user-version"))
	o.To = cmp.Or(o.To, one("to"))
	o.Setup = one("setup")
	o.NoTxWrap = o.NoTxWrap || one("no-tx-wrap") == "true"
	o.NoRedirect = o.NoRedirect || one("no-redirect") == "true"
	o.AllowAttach = o.AllowAttach || one("allow-attach") == "true"
	o.Seeds = list(o.Seeds, "seed")
	o.Extensions = list(o.Extensions, "load-extension")
	if o.Hook == nil { // which would register the real ones
		o.Functions = list(nil, "function")
		o.Collations = list(nil, "collation")
	}
	if o.ForeignKeys == nil && one("foreign-keys") != "" {
		o.ForeignKeys = new(one("foreign-keys") == "on")
	}
	if o.Exec == "" && one("exec") != "" {
		o.Exec = one("exec")
		o.ExecDir = file.Folder()
		o.Env = list(nil, "env")
		o.DatabaseAt = one("database")
		o.Ready = one("ready")
		o.Prepare = one("prepare")
		o.Carry = list(nil, "carry")
	}
	placeholders := map[string]string{}
	for _, pair := range list(nil, "placeholder") {
		name, value, _ := strings.Cut(pair, "=")
		placeholders[name] = value
	}
	maps.Copy(placeholders, o.Placeholders)
	o.Placeholders = placeholders
	return o, nil
}
