"""Dated books, feeds, sensor wipes, shared estimate tiles and satellite views left out"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

NEVER_REUSE_IDS = {"sqlite_autoincrement": True}


def upgrade() -> None:
    _add_tiles_and_sensor_wipes()
    _add_views_left_out()
    _add_books()
    _add_feeds()


def _add_tiles_and_sensor_wipes() -> None:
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


def _add_views_left_out() -> None:
    op.add_column("pulled_months", sa.Column("left_out", sa.JSON()))
    op.add_column(
        "pulled_months",
        sa.Column("incomplete_pulls", sa.Integer(), nullable=False, server_default="0"),
    )


def _add_books() -> None:
    with op.batch_alter_table("plots", table_kwargs=NEVER_REUSE_IDS) as plots:
        plots.add_column(sa.Column("first_day", sa.Date()))
        plots.add_column(sa.Column("last_day", sa.Date()))
        plots.add_column(sa.Column("parent_id", sa.Integer()))
        plots.create_foreign_key(
            op.f("fk_plots_parent_id"), "plots", ["parent_id"], ["id"], ondelete="SET NULL"
        )
    for column in (
        sa.Column("end_date", sa.Date()),
        sa.Column("work", sa.JSON()),
        sa.Column("share", sa.Double()),
        sa.Column("plot_mw", sa.Double(), nullable=False, server_default="0"),
        sa.Column("terms", sa.JSON()),
        sa.Column("cost", sa.Double()),
        sa.Column("water_litres", sa.Double()),
    ):
        op.add_column("cleanings", column)
    op.create_table(
        "past_routines",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("park_id", sa.Integer(), nullable=False),
        sa.Column("method", sa.String(), nullable=False),
        sa.Column("first_day", sa.Date(), nullable=False),
        sa.Column("last_day", sa.Date(), nullable=False),
        sa.Column("since", sa.Date(), nullable=False),
        sa.Column("days", sa.Integer(), nullable=False),
        sa.Column("plot_ids", sa.JSON()),
        sa.Column("terms", sa.JSON(), nullable=False),
        _belongs_to("past_routines", "park"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_past_routines")),
    )
    op.create_index(op.f("ix_past_routines_park_id"), "past_routines", ["park_id"])
    op.create_table(
        "missed_passes",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("park_id", sa.Integer(), nullable=False),
        sa.Column("plot_id", sa.Integer()),
        sa.Column("method", sa.String(), nullable=False),
        sa.Column("first_day", sa.Date(), nullable=False),
        sa.Column("last_day", sa.Date()),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("recorded_by", sa.String(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        _belongs_to("missed_passes", "park"),
        _belongs_to("missed_passes", "plot"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_missed_passes")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_missed_passes_park_id"), "missed_passes", ["park_id"])
    op.create_table(
        "closed_months",
        sa.Column("park_id", sa.Integer(), nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("first", sa.Date(), nullable=False),
        sa.Column("last", sa.Date(), nullable=False),
        sa.Column("totals", sa.JSON(), nullable=False),
        sa.Column("days", sa.JSON(), nullable=False),
        sa.Column("plots", sa.JSON(), nullable=False),
        sa.Column("particulars", sa.JSON(), nullable=False),
        sa.Column("closed_by", sa.String(), nullable=False),
        sa.Column("closed_at", sa.DateTime(timezone=True), nullable=False),
        _belongs_to("closed_months", "park"),
        sa.PrimaryKeyConstraint("park_id", "month", name=op.f("pk_closed_months")),
    )
    _keep_present_rates()


def _belongs_to(table: str, owner: str) -> sa.ForeignKeyConstraint:
    name = op.f(f"fk_{table}_{owner}_id")
    return sa.ForeignKeyConstraint([f"{owner}_id"], [f"{owner}s.id"], name=name, ondelete="CASCADE")


def _keep_present_rates() -> None:
    """Give each cleaning the rates and capacity at which reports have priced it so far."""
    connection, tables = op.get_bind(), sa.MetaData()
    parks, plots, cleanings = (
        sa.Table(name, tables, autoload_with=connection) for name in ("parks", "plots", "cleanings")
    )
    for park_id, settings in connection.execute(sa.select(parks.c.id, parks.c.settings)).all():
        defaults = {k: v for k, v in settings.get("plot_defaults", {}).items() if v is not None}
        own = connection.execute(sa.select(plots).where(plots.c.park_id == park_id)).all()
        retired = {plot.name: plot.id for plot in own if plot.retired}
        for plot in own:
            stated = defaults | plot.attributes
            dc_kw = stated.get("dc_kw", plot.area_ha * stated.get("kw_per_ha", 500))
            its = cleanings.update().where(cleanings.c.plot_id == plot.id)
            connection.execute(its.values(plot_mw=dc_kw / 1000))
            parent, _, number = plot.name.rpartition(".")
            if number.isdigit() and parent in retired:
                this = plots.update().where(plots.c.id == plot.id)
                connection.execute(this.values(parent_id=retired[parent]))
        of_park = cleanings.c.park_id == park_id
        for name in connection.scalars(
            sa.select(cleanings.c.method).where(of_park).distinct()
        ).all():
            if terms := _terms(settings, name):
                these = cleanings.update().where(of_park, cleanings.c.method == name)
                connection.execute(these.values(terms=terms))


def _terms(settings: dict[str, Any], name: str | None) -> dict[str, Any] | None:
    def is_wet(method: dict[str, Any]) -> bool:
        return bool(method["water_litres_per_mw"] if method["wet"] is None else method["wet"])

    methods = settings["cleaning_methods"]
    named = next((method for method in methods if method["name"] == name), None)
    priced = named or next(filter(is_wet, methods), None)
    if priced is None:
        return None
    rates = ("cost_per_mw", "water_litres_per_mw", "call_out_cost", "mw_per_day")
    return {rate: priced[rate] for rate in rates} | {
        "priced_as": priced["name"],
        "water_price_per_litre": settings["planning"]["water_price_per_litre"],
        "effectiveness": named["effectiveness"] if named else 1.0,
        "wet": is_wet(priced),
    }


def _add_feeds() -> None:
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
