package diff

import (
	"strings"

	"github.com/sqlc-dev/meyer/parser"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// parseRenames takes tables first, so that a column's table may be given by either of its names.
func (p *Pair) parseRenames(values []string) (schema.Renames, error) {
	renames := schema.Renames{}
	var ofColumns []string
	for _, value := range values {
		old, name, ok := strings.Cut(value, "=")
		switch target := p.To.Schema.Table(name); {
		case !ok || name == "":
			return nil, fault.Usage("--rename %s: no new name", value).Fix("write --rename TABLE=NEW or --rename TABLE.COLUMN=NEW")
		case p.From.Schema.Table(old) == nil:
			ofColumns = append(ofColumns, value)
		case target == nil:
			return nil, fault.Usage("--rename %s: TO has no table %s", value, name).Fix("give the table's new name")
		default:
			renames[schema.At(old, "")] = target.Name
		}
	}
	for _, value := range ofColumns {
		old, name, _ := strings.Cut(value, "=")
		table, column, _ := strings.Cut(old, ".")
		table = oldName(renames, table)
		if t := p.From.Schema.Table(table); t == nil || !t.Has(column) {
			return nil, fault.Usage("--rename %s: FROM has no table or column %s", value, old).Fix("write the old name first, as TABLE or TABLE.COLUMN")
		}
		target := p.To.Schema.Table(renames.Table(table))
		if target == nil || !target.Has(name) {
			return nil, fault.Usage("--rename %s: TO has no column %s.%s", value, renames.Table(table), name).Fix("give the new name without its table")
		}
		renames[schema.At(table, column)] = target.Column(name).Name
	}
	return renames, nil
}

func oldName(renames schema.Renames, table string) string {
	if renames[schema.At(table, "")] != "" {
		return table
	}
	for place, name := range renames {
		if place.Column == "" && sqltext.SameName(name, table) {
			return place.Table
		}
	}
	return table
}

func (p *Pair) parseFills(values []string, renames schema.Renames) (map[schema.Place]string, error) {
	fills := map[schema.Place]string{}
	for _, value := range values {
		target, expr, _ := strings.Cut(value, "=")
		table, column, _ := strings.Cut(target, ".")
		if p.To.Schema.Table(table) == nil {
			table = renames.Table(table)
		}
		if p.To.Schema.Table(table) == nil || column == "" {
			return nil, fault.Usage("--fill %s: TO has no such table and column", value).Fix("write --fill TABLE.COLUMN=EXPR")
		}
		code := sqltext.Tokenize(expr)
		if _, err := parser.ParseStatement("SELECT 1 WHERE " + code.String() + " LIMIT 1"); err != nil {
			return nil, fault.Usage("--fill %s: the value is not one SQL expression", value).Fix(`put text in single quotes, as in --fill "%s='none'"`, target)
		}
		fills[schema.At(table, column)] = code.String()
	}
	return fills, nil
}

// reversed returns the renames of the way back.
func reversed(renames schema.Renames, from schema.Schema) schema.Renames {
	back := schema.Renames{}
	for place, name := range renames {
		table := from.Table(place.Table)
		if place.Column == "" {
			back[schema.At(name, "")] = table.Name
		} else {
			back[schema.At(renames.Table(place.Table), name)] = table.Column(place.Column).Name
		}
	}
	return back
}
