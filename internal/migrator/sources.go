package migrator

import "github.com/sqlsnap/sqlsnap/internal/layout"

// Source is a folder or a file that a template is made of.
type Source struct {
	Path      string `json:"path"`
	SHA256    string `json:"sha256"` // its [layout.Fingerprint]
	EveryFile bool   `json:"every_file,omitempty"`
}

// Sources returns the migrations and the seeds. A plan that stops at a version is meant to lag behind, and has none.
func (p *Plan) Sources() (sources []Source) {
	o := p.Options
	add := func(s Source) {
		if s.SHA256 != "" {
			sources = append(sources, s)
		}
	}
	switch {
	case o.To != "":
		return nil
	case o.Exec != "" && o.Dir != "":
		add(Source{Path: o.Dir, SHA256: layout.Fingerprint(o.Dir, true), EveryFile: true})
	case p.fingerprint != nil:
		add(Source{Path: o.Dir, SHA256: p.fingerprint()})
	}
	if o.Setup != "" {
		add(Source{Path: o.Setup, SHA256: layout.Fingerprint(o.Setup, false)})
	}
	for _, seed := range o.Seeds {
		add(Source{Path: seed, SHA256: layout.Fingerprint(seed, false)})
	}
	return sources
}
