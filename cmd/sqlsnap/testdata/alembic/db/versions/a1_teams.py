import sqlalchemy as sa
from alembic import op

revision = "a1"
down_revision = None


def upgrade():
    op.create_table(
        "teams",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("key", sa.CHAR(32), nullable=False),
        sa.Column("level", sa.Enum("junior", "senior"), nullable=False),
        sa.Column("kit", sa.JSON, nullable=False),
    )
    op.create_table(
        "players",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("team_id", sa.Integer, sa.ForeignKey("teams.id", ondelete="CASCADE"), nullable=False),
    )


def downgrade():
    op.drop_table("players")
    op.drop_table("teams")
