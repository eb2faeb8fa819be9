package check

import (
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// misuses returns those of the finished schema that are, or are not, about a search index.
func misuses(in *Input, ofIndex bool) (findings []Finding) {
	if in.Final == nil {
		return nil
	}
	for _, m := range in.Final.Misuses {
		if (m.Index != "") != ofIndex || in.tainted().mentionedIn(m.Table+" "+m.Index+" "+m.Err) {
			continue
		}
		var triggers []string
		for _, o := range m.Triggers {
			triggers = append(triggers, o.Name)
		}
		f := describeMisuse(in.lastChange(append([]string{m.Index}, triggers...), m.Err), m, join(triggers))
		findings = append(findings, because("triggers of "+m.Table, f))
	}
	return findings
}

func describeMisuse(s step.Step, m probe.Misuse, triggers string) Finding {
	const byTheBook = "remove a row under the condition that added it: in FTS5 with the 'delete' command and its old values, in FTS4 with a DELETE in a BEFORE trigger"
	switch {
	case m.Index == "":
		e := at(s, "%s on %s fails in the trigger %s: %s", m.Event, m.Table, triggers, m.Err)
		return found(Warning, e.Fix("mend the trigger, and create it again"))
	case m.Err != "":
		e := at(s, "%s on %s fails where the trigger %s writes to the search index %s: %s", m.Event, m.Table, triggers, m.Index, m.Err)
		return found(Warning, e.Fix(byTheBook))
	case triggers == "":
		e := at(s, "no trigger keeps the search index %s in step with %s on %s", m.Index, m.Table, m.Event)
		return found(Note, e.Fix("add one, unless the application does that itself"))
	}
	e := at(s, "after %s on %s, the trigger %s leaves the search index %s out of step with the table", m.Event, m.Table, triggers, m.Index)
	return found(Warning, e.Fix(byTheBook))
}

// lastChange returns the last step that defines one of the objects, or a table that the message names.
func (in *Input) lastChange(objects []string, message string) (last step.Step) {
	named := schema.Mentions(message)
	for _, name := range objects {
		named[sqltext.Fold(name)] = true
	}
	delete(named, "")
	for _, m := range in.Empty.Migrations {
		for _, s := range m.Steps {
			if named[s.Target] && (s.Creates() || s.Verb == "alter table") || named[s.Renamed] {
				last = s
			}
		}
	}
	return last
}
