//go:build linux

package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"testing"
	"time"
)

// revisionKinds are what happens to each table in turn. TABLE and PARENT are set above the code.
var revisionKinds = []string{
	`def upgrade():
    op.create_table(
        TABLE,
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("parent_id", sa.Integer, sa.ForeignKey(PARENT + ".id", ondelete="CASCADE")),
        sa.Column("name", sa.String(80), nullable=False),
        sa.Column("state", sa.Enum("open", "closed"), nullable=False),
        sa.Column("settings", sa.JSON),
        sa.Column("created", sa.DateTime, nullable=False),
    )
    op.create_index(f"ix_{TABLE}_parent", TABLE, ["parent_id"])

def downgrade():
    op.drop_table(TABLE)
`,
	`def upgrade():
    op.add_column(TABLE, sa.Column("slug", sa.String(80)))
    op.execute(f"UPDATE {TABLE} SET slug = lower(name) || '-' || id")

def downgrade():
    with op.batch_alter_table(TABLE) as batch:
        batch.drop_column("slug")
`,
	`def upgrade():
    with op.batch_alter_table(TABLE) as batch:
        batch.alter_column("name", type_=sa.String(200), existing_nullable=False)
        batch.add_column(sa.Column("rank", sa.Integer, nullable=False, server_default="0"))

def downgrade():
    with op.batch_alter_table(TABLE) as batch:
        batch.drop_column("rank")
        batch.alter_column("name", type_=sa.String(80), existing_nullable=False)
`,
	`def upgrade():
    op.add_column(TABLE, sa.Column("title", sa.Text))
    table = sa.table(TABLE, sa.column("id"), sa.column("name"), sa.column("title"))
    connection = op.get_bind()
    for key, name in connection.execute(sa.select(table.c.id, table.c.name)).fetchall():
        connection.execute(table.update().where(table.c.id == key).values(title=name.title()))

def downgrade():
    with op.batch_alter_table(TABLE) as batch:
        batch.drop_column("title")
`,
}

const revisedTables = 11

// writeRevision writes the nth revision, counted from 1, of the project in the current folder.
func writeRevision(b *testing.B, n int) {
	table, kind := (n-1)/len(revisionKinds), (n-1)%len(revisionKinds)
	previous := "None"
	if n > 1 {
		previous = fmt.Sprintf(`"%04d"`, n-1)
	}
	writeFile(b, fmt.Sprintf("alembic/versions/%04d_t%d.py", n, table), fmt.Sprintf(`import sqlalchemy as sa
from alembic import op

revision, down_revision = "%04d", %s
TABLE, PARENT = "t%d", "t%d"

%s`, n, previous, table, table/2, revisionKinds[kind]))
}

// stepping is a run of verify --steps that tries every migration on rows, and finds no error.
func stepping(b *testing.B, migrations int, args ...string) timed {
	triedAll := func(out []byte, err error) bool {
		var report struct {
			Migrations int
			Rows       struct{ Filled int }
		}
		return err == nil && json.Unmarshal(out, &report) == nil && report.Migrations == migrations && report.Rows.Filled == revisedTables
	}
	return jobThat(b, triedAll, append([]string{program(b, "sqlsnap"), "verify", "alembic", "--steps", "--json", "--quiet"}, args...)...)
}

// BenchmarkVerifySteps compares verify --steps with one upgrade of a new file, in a project that `alembic init` made.
func BenchmarkVerifySteps(b *testing.B) {
	python := cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3")
	if err := exec.Command(python, "-c", "import alembic").Run(); err != nil {
		b.Skipf("%s has no Alembic: name another in PYTHON", python)
	}
	const revisions = revisedTables * 4
	command := python + " -m alembic upgrade head"
	all := stepping(b, revisions, "--exec", command)
	newest := stepping(b, revisions, "--exec", command, "--base", "HEAD")
	// The stock env.py takes its URL from alembic.ini alone.
	upgrade := job(b, python, "-m", "alembic", "upgrade", "head")
	fresh := func() (time.Duration, int64) {
		emptyFolder(b, "data")
		return upgrade()
	}

	b.Chdir(b.TempDir())
	job(b, python, "-m", "alembic", "init", "alembic")()
	job(b, "sed", "-i", "s|^sqlalchemy.url.*|sqlalchemy.url = sqlite:///data/app.db|", "alembic.ini")()
	for n := 1; n < revisions; n++ {
		writeRevision(b, n)
	}
	job(b, "sh", "-c", "git init && git add . && git -c user.name=bench -c user.email=bench@example.com commit -m shipped")()
	writeRevision(b, revisions)

	b.Run("all", func(b *testing.B) { compare(b, "alembic", "verify", fresh, all) })
	b.Run("base", func(b *testing.B) { compare(b, "alembic", "verify", fresh, newest) })
}
