"""Dates of plots, the terms of cleanings, routines and closed months"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

NEVER_REUSE_IDS = {"sqlite_autoincrement": True}


def upgrade() -> None:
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
