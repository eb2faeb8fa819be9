package main

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/sqlsnap/sqlsnap/internal/project"
)

// settings are those of sqlsnap.toml, as they applied to the running command.
type settings struct {
	*project.Config
	origins []project.Origin
}

// load gives each flag that was not set its value from the file.
func (s *settings) load(cmd *cobra.Command) (err error) {
	s.Config = &project.Config{}
	if !takesSettings(cmd) {
		return nil
	}
	if s.Config, err = project.LoadConfig("."); err != nil || s.Path == "" {
		return err
	}
	if err := s.checkKeys(cmd.Root()); err != nil {
		return err
	}
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if err == nil && !isOnlyForSQL(cmd, f.Name) {
			err = s.apply(cmd.Name(), f)
		}
	})
	return err
}

// isOnlyForSQL holds for the settings that are about schema.sql, when a diagram is asked for.
func isOnlyForSQL(cmd *cobra.Command, key string) bool {
	mermaid, _ := cmd.Flags().GetBool("mermaid") // false for a command without the flag
	return mermaid && slices.Contains([]string{"output", "check", "history"}, key)
}

// takesSettings spares help and completion a broken file.
func takesSettings(cmd *cobra.Command) bool { return cmd.HasParent() && cmd.Example != "" }

func (s *settings) apply(command string, f *pflag.Flag) error {
	values := s.Values(command, f.Name)
	list, isList := f.Value.(pflag.SliceValue)
	isPairs := f.Name == "placeholder" || f.Name == "env"
	switch {
	case len(values) == 0, f.Changed && !isPairs:
		return nil
	case isList && isPairs: // a later pair replaces one of the same name
		_ = list.Replace(append(slices.Clone(values), list.GetSlice()...))
		for i := range values {
			values[i], _, _ = strings.Cut(values[i], "=") // the rest may be a secret
		}
	case !isList && len(values) > 1:
		return s.Fault(f.Name, "%s takes one value", f.Name).Fix("remove the others")
	default:
		for _, value := range values {
			if err := f.Value.Set(value); err != nil {
				return s.Fault(f.Name, "%s cannot be %q: %v", f.Name, value, err).Fix("see `sqlsnap %s --help`", command)
			}
		}
	}
	s.origins = append(s.origins, project.Origin{Name: f.Name, Value: strings.Join(values, ", "), From: s.Path})
	return nil
}

func (s *settings) gave(key string) bool {
	return slices.ContainsFunc(s.origins, func(o project.Origin) bool { return o.Name == key })
}

func (s *settings) checkKeys(root *cobra.Command) error {
	keys := map[string][]string{}
	for _, cmd := range root.Commands() {
		if takesSettings(cmd) {
			keys[cmd.Name()] = keysOf(cmd)
			keys[""] = append(keys[""], keys[cmd.Name()]...)
		}
	}
	for _, section := range slices.Sorted(maps.Keys(s.Sections)) {
		known := keys[section]
		if known == nil {
			commands := slices.Sorted(maps.Keys(keys))[1:]
			return s.Fault(section, "unknown section [%s]", section).Fix("name a command: %s", strings.Join(commands, ", "))
		}
		for _, key := range slices.Sorted(maps.Keys(s.Sections[section])) {
			if key == "mermaid" { // `schema -o schema.sql` would then write a diagram
				return s.Fault(key, "mermaid cannot be a setting").Fix("remove it, and run `sqlsnap schema --mermaid`")
			}
			if !slices.Contains(known, key) {
				return s.Fault(key, "unknown key %s", strings.TrimPrefix(section+"."+key, ".")).
					Fix("the keys there are %s", strings.Join(slices.Compact(slices.Sorted(slices.Values(known))), ", "))
			}
		}
	}
	return nil
}

func keysOf(cmd *cobra.Command) (keys []string) {
	note := func(f *pflag.Flag) {
		if !slices.Contains([]string{"help", "version", "mermaid"}, f.Name) {
			keys = append(keys, f.Name)
		}
	}
	cmd.LocalFlags().VisitAll(note)
	cmd.InheritedFlags().VisitAll(note)
	if cmd.Flags().Lookup("layout") != nil {
		keys = append(keys, "dir")
	}
	return keys
}

// template is the one that clone and run take: that which build writes.
func (s *settings) template(args []string) string {
	if len(args) > 0 {
		return args[0]
	}
	return cmp.Or(s.Value("build", "output"), defaultTemplate)
}
