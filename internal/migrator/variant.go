package migrator

import "github.com/sqlsnap/sqlsnap/internal/layout"

// With returns a plan with the same settings and other migrations, such as an
// earlier commit's. It has no key, so no template of it may be cached.
func (p *Plan) With(migrations []*layout.Migration) *Plan {
	return &Plan{
		Options:    p.Options,
		Layout:     p.Layout,
		Table:      p.Table,
		Migrations: migrations,
		Steps:      p.Steps,
		setup:      p.setup,
		seeds:      p.seeds,
		around:     p.around,
	}
}
