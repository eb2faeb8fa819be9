package verify

import (
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func (p *prober) probeIntegrity() {
	if p.wants("") {
		p.probePages()
	}
	for _, table := range p.schema.Stored() {
		if !p.wants(table.Name) {
			continue
		}
		// An error means that the key itself is broken, which broken-object reports.
		rows, _ := p.conn.Query(`SELECT parent, count(*), min("rowid") FROM pragma_foreign_key_check(?) GROUP BY parent`, table.Name)
		for _, row := range rows {
			e := fault.New("foreign_key_check: %s has %s without a parent in %s", table.Name, fault.Count(int(row.Int(1)), "row"), row.Text(0)).
				Fix("insert the parents or delete the rows; `PRAGMA foreign_key_check(%s)` lists them", sqltext.Literal(table.Name))
			p.note("integrity", "key to "+sqltext.Fold(row.Text(0)), table.Name, e)
		}
	}
}

func (p *prober) probePages() {
	rows, err := p.conn.Query("PRAGMA main.integrity_check(10)")
	var lines []string
	for _, row := range rows {
		lines = append(lines, row.Text(0))
	}
	if err != nil && declareHint(err.Error()) == "" { // a missing function is a broken object
		lines = append(lines, err.Error())
	}
	if len(lines) > 0 && lines[0] != "ok" {
		e := fault.New("integrity_check: %s", lines[0]).Fix("mend the rows or rebuild the index; look for writable_schema and ignore_check_constraints")
		e.Detail = strings.Join(lines[1:], "\n")
		p.note("integrity", "pages", "", e)
	}
}
