package migrator

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

var vectorFunctions = strings.Fields("vector vector32 vector64 vector16 vectorb16 vector8 vector1bit vector_extract vector_distance_cos vector_distance_l2")

func vector32(value any) ([]byte, error) {
	if blob, ok := value.([]byte); ok && blob != nil {
		return blob, nil
	}
	text, _ := value.(string)
	var numbers []float32
	if json.Unmarshal([]byte(text), &numbers) != nil || numbers == nil {
		return nil, errors.New("vector: expected a blob, or text such as '[1, 2.5]'")
	}
	return binary.Append([]byte{}, binary.LittleEndian, numbers)
}

// withoutLibSQL makes a vector index an ordinary one, and drops RANDOM ROWID, with which SQLite could not open the file.
// A stand-in would not do for the index: without its shadow tables, libSQL refuses every INSERT.
func withoutLibSQL(sql string) string {
	if !sqltext.Head(sql, 1).At(0).Is("CREATE") {
		return sql
	}
	code := sqltext.Tokenize(sql)
	if at := code.Find("libsql_vector_idx"); at >= 0 && len(code.Group(at+1)) > 0 {
		arguments := code.Group(at + 1)
		start, end := code[at].Offset, max(code.At(at+len(arguments)+2).End(), arguments[len(arguments)-1].End())
		return sql[:start] + arguments[0].Text + " /* " + sql[start:end] + " */" + sql[end:]
	}
	open := code.Find("(")
	if open < 0 || !sqltext.ActionOf(sql).Is("create table") || code[:open].Has("AS") || code.Has("AUTOINCREMENT") { // which libSQL refuses with it
		return sql
	}
	for i := open + len(code.Group(open)); i < len(code); i++ {
		switch {
		case code.Match(i, ",", "RANDOM", "ROWID"), code.Match(i, "RANDOM", "ROWID", ","):
			return sql[:code[i].Offset] + sql[code[i+2].End():]
		case code.Match(i, "RANDOM", "ROWID"):
			return sql[:code[i].Offset] + sql[code[i+1].End():]
		}
	}
	return sql
}

// noteLibSQL names the first migration that the template does not have as it is written.
func (p *Plan) noteLibSQL() {
	if !p.Driver().Has(layout.LibSQL) {
		return
	}
	isChanged := func(st layout.Statement) bool { return withoutLibSQL(st.SQL) != st.SQL }
	for _, m := range p.Migrations {
		if slices.ContainsFunc(slices.Collect(m.Up.Statements()), isChanged) {
			const how = "vector indexes and RANDOM ROWID tables are made as ordinary ones; only --exec gives the real ones"
			p.Origins = append(p.Origins, project.Origin{Name: "libsql", Value: how, From: m.Up.File})
			return
		}
	}
}
