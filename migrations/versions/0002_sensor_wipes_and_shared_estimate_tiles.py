"""Sensor wipes and shared estimate tiles"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "field_tiles",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("park_id", sa.Integer(), nullable=False),
        sa.Column("digest", sa.LargeBinary(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["park_id"], ["parks.id"], name=op.f("fk_field_tiles_park_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_field_tiles")),
        sqlite_autoincrement=True,
    )
    with op.batch_alter_table("field_tiles", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_field_tiles_park_id"), ["park_id"], unique=False)

    op.create_table(
        "sensor_wipes",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("park_id", sa.Integer(), nullable=False),
        sa.Column("plot_id", sa.Integer(), nullable=True),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("recorded_by", sa.String(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["park_id"], ["parks.id"], name=op.f("fk_sensor_wipes_park_id"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["plot_id"], ["plots.id"], name=op.f("fk_sensor_wipes_plot_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_sensor_wipes")),
        sqlite_autoincrement=True,
    )
    with op.batch_alter_table("sensor_wipes", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_sensor_wipes_park_id"), ["park_id"], unique=False)

    with op.batch_alter_table("estimates", schema=None) as batch_op:
        batch_op.add_column(sa.Column("tile_ids", sa.LargeBinary(), nullable=True))
