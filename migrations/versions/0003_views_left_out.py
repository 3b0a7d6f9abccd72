"""Record the views that a satellite pull left out."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("pulled_months", sa.Column("left_out", sa.JSON()))
    op.add_column(
        "pulled_months",
        sa.Column("incomplete_pulls", sa.Integer(), nullable=False, server_default="0"),
    )
