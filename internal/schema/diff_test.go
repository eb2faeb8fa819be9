package schema

import (
	"fmt"
	"slices"
	"testing"
)

func shapeOf(t *testing.T, sql string) Shape {
	t.Helper()
	conn, s := database(t, sql)
	shape, err := s.Shape(conn)
	if err != nil {
		t.Fatal(err)
	}
	return shape
}

func TestChanges(t *testing.T) {
	const parent = "CREATE TABLE p(id INTEGER PRIMARY KEY);"
	for _, c := range []struct {
		name, before, after string
		want                []string
	}{
		{
			name:   "another spelling is no change",
			before: parent + "CREATE TABLE a(x VARCHAR(9) UNIQUE, y INT REFERENCES p CHECK (y > 0)); CREATE INDEX i ON a(x);",
			after:  parent + `CREATE TABLE "A"("Y" integer, x text, UNIQUE (x), CHECK ("y">0), FOREIGN KEY (y) REFERENCES p(id)); CREATE INDEX "i" ON "A" (x ASC);`,
		},
		{
			name:   "columns",
			before: "CREATE TABLE a(x TEXT, y TEXT);",
			after:  "CREATE TABLE a(x TEXT NOT NULL, Seen DATETIME);",
			want:   []string{"changed column a x: TEXT NOT NULL; was TEXT", "added column a Seen: DATETIME", "dropped column a y: TEXT"},
		},
		{
			name:   "a whole table is one change",
			before: "CREATE TABLE a(x);",
			after:  parent + "CREATE VIRTUAL TABLE s USING fts5(body);",
			want:   []string{"dropped table a a: x", "added table p p: id INTEGER, PRIMARY KEY (id)", "added table s s: virtual using fts5(body)"},
		},
		{
			name:   "constraints",
			before: parent + "CREATE TABLE a(x REFERENCES p, y UNIQUE);",
			after:  parent + "CREATE TABLE a(x REFERENCES p ON DELETE CASCADE, y);",
			want: []string{
				"changed constraint a FOREIGN KEY (x): FOREIGN KEY (x) REFERENCES p (id) ON DELETE CASCADE; was FOREIGN KEY (x) REFERENCES p (id)",
				"dropped constraint a UNIQUE (y): UNIQUE (y)",
			},
		},
		{
			name:   "a key that no longer numbers rows",
			before: parent,
			after:  "CREATE TABLE p(id BIGINT PRIMARY KEY);",
			want:   []string{"changed column p id: BIGINT; was INTEGER (the rowid)"},
		},
		{
			name:   "indexes and views",
			before: "CREATE TABLE a(x); CREATE INDEX i ON a(x); CREATE VIEW v AS SELECT x FROM a;",
			after:  "CREATE TABLE a(x); CREATE UNIQUE INDEX i ON a(x);",
			want:   []string{"changed index a i: unique on a(x); was on a(x)", "dropped view v v: as select x from a"},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			var got []string
			for _, c := range Changes(shapeOf(t, c.before), shapeOf(t, c.after)) {
				got = append(got, fmt.Sprintf("%s %s %s %s: %s", c.Change, c.Type, c.Table, c.Name, c.Detail))
			}
			if !slices.Equal(got, c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
