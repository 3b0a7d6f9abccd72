"""Feeds, the retention of readings, and alerts on sources that stop"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "feeds",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("park_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("url", sa.String(), nullable=False),
        sa.Column("query", sa.String(), nullable=False),
        sa.Column("password", sa.String(), nullable=False),
        sa.Column("private_key", sa.String(), nullable=False),
        sa.Column("host_key", sa.String(), nullable=False),
        sa.Column("certificate", sa.String(), nullable=False),
        sa.Column("every_minutes", sa.Integer(), nullable=False),
        sa.Column("silent_after_hours", sa.Double(), nullable=False),
        sa.Column("choices", sa.JSON(), nullable=False),
        sa.Column("inferred", sa.JSON(), nullable=False),
        sa.Column("inverters", sa.JSON(), nullable=False),
        sa.Column("active", sa.Boolean(), nullable=False),
        sa.Column("created_by", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("removed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("listing", sa.String(), nullable=False),
        sa.Column("polled_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("data_until", sa.DateTime(timezone=True), nullable=True),
        sa.Column("error", sa.String(), nullable=True),
        sa.Column("error_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("failing_since", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["park_id"], ["parks.id"], name=op.f("fk_feeds_park_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_feeds")),
        sqlite_autoincrement=True,
    )
    with op.batch_alter_table("feeds", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_feeds_park_id"), ["park_id"], unique=False)

    op.create_table(
        "feed_files",
        sa.Column("feed_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("version", sa.String(), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("modified", sa.Double(), nullable=False),
        sa.Column("seen_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["feed_id"], ["feeds.id"], name=op.f("fk_feed_files_feed_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("feed_id", "name", name=op.f("pk_feed_files")),
    )
    with op.batch_alter_table("feed_files", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_feed_files_feed_id_state"), ["feed_id", "state"], unique=False
        )

    op.create_table(
        "feed_layouts",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("feed_id", sa.Integer(), nullable=False),
        sa.Column("device", sa.String(), nullable=False),
        sa.Column("header", sa.JSON(), nullable=False),
        sa.Column("example", sa.String(), nullable=False),
        sa.Column("questions", sa.JSON(), nullable=False),
        sa.Column("notes", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["feed_id"], ["feeds.id"], name=op.f("fk_feed_layouts_feed_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_feed_layouts")),
        sqlite_autoincrement=True,
    )
    with op.batch_alter_table("feed_layouts", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_feed_layouts_feed_id"), ["feed_id"], unique=False)

    op.create_table(
        "feed_chunks",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("layout_id", sa.Integer(), nullable=False),
        sa.Column("plot_id", sa.Integer(), nullable=True),
        sa.Column("source", sa.String(), nullable=False),
        sa.Column("quantity", sa.String(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("end", sa.BigInteger(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["layout_id"],
            ["feed_layouts.id"],
            name=op.f("fk_feed_chunks_layout_id"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["plot_id"], ["plots.id"], name=op.f("fk_feed_chunks_plot_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_feed_chunks")),
    )
    with op.batch_alter_table("feed_chunks", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_feed_chunks_layout_id_quantity_start"),
            ["layout_id", "quantity", "start"],
            unique=False,
        )
        batch_op.create_index(batch_op.f("ix_feed_chunks_plot_id"), ["plot_id"], unique=False)

    op.create_table(
        "feed_rows",
        sa.Column("layout_id", sa.Integer(), nullable=False),
        sa.Column("day", sa.Integer(), nullable=False),
        sa.Column("rows", sa.Integer(), nullable=False),
        sa.Column("times", sa.Integer(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("interpreted", sa.Integer(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["layout_id"],
            ["feed_layouts.id"],
            name=op.f("fk_feed_rows_layout_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("layout_id", "day", name=op.f("pk_feed_rows")),
    )
    with op.batch_alter_table("device_days", schema=None) as batch_op:
        batch_op.add_column(
            sa.Column("readings_deleted", sa.Boolean(), server_default=sa.false(), nullable=False)
        )
    _widen_alert_kinds()


def _widen_alert_kinds() -> None:
    """Whoever hears of a silent logger also wants to hear of other data that stops."""
    table = sa.table("alert_destinations", sa.column("id"), sa.column("kinds", sa.JSON))
    for row in op.get_bind().execute(table.select()).all():
        if "silent_logger" in row.kinds:
            kinds = [*row.kinds, "silent_source"]
            op.get_bind().execute(table.update().where(table.c.id == row.id).values(kinds=kinds))
