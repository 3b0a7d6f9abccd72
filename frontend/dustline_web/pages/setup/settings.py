"""Creating a park, the guide to its first plan, and its settings."""

import datetime as dt
import re
from functools import cache
from typing import Annotated, Any
from zoneinfo import available_timezones

from fastapi import APIRouter, Form, Request, Response

from dustline import formats
from dustline.errors import ConflictError, InputError, NotFoundError
from dustline.park_config import Day, ParkConfig, checked
from dustline.quantities import QUANTITIES
from dustline.readers.names import words
from dustline.services import cleanings, health, parks, plots
from dustline.services.access import Actor
from dustline.services.imports import catalogue, readiness
from dustline.services.runs import requests
from dustline.store import estimates
from dustline.store.parks import Park
from dustline_web.dependencies import (
    CurrentUser,
    Database,
    ManagedPark,
    OperatedPark,
    SiteAdmin,
    ViewedPark,
)
from dustline_web.pages.setup import _settings_form as forms
from dustline_web.pages.setup._posted import Posted
from dustline_web.rendering import redirect, render

router = APIRouter()


@cache
def timezones() -> list[str]:
    return ["UTC", *sorted(name for name in available_timezones() if "/" in name)]


@router.get("/new-park")
def new_park(request: Request, user: SiteAdmin) -> Response:
    return render(request, "setup/new_park.html", timezones=timezones())


@router.post("/new-park")
def create_park(form: Posted, db: Database, user: SiteAdmin) -> Response:
    stem = re.sub(r"[^a-z0-9]+", "-", words(form.text("name")))[:50].strip("-") or "park"
    slugs = (stem if number == 1 else f"{stem}-{number}" for number in range(1, 10_000))
    slug = form.text("slug") or next(slug for slug in slugs if not parks.find(db, slug))
    given = {key: form.text(key) for key in ("name", "timezone", "currency", "tariff_per_kwh")}
    park = parks.create(db, checked(ParkConfig, given | {"slug": slug}, what="The park"), by=user)
    return redirect(f"/parks/{park.slug}/setup")


@router.get("/parks/{slug}/setup")
def guide(request: Request, park: ViewedPark, db: Database) -> Response:
    state = readiness.of_park(db, park)
    lacking = [name for name in readiness.DUST_MODEL_INPUTS if name not in state.weather]
    return render(
        request,
        "setup/guide.html",
        park=park,
        state=state,
        has=[QUANTITIES[name].label for name in state.weather],
        lacks=[QUANTITIES[name].label for name in lacking],
        estimate=estimates.current(db, park),
        forms=forms,
        workers_alive=health.workers_alive(db),
    )


@router.post("/parks/{slug}/setup/open-meteo")
def switch_open_meteo(form: Posted, park: ManagedPark, db: Database, user: CurrentUser) -> Response:
    _save(db, park, forms.applied(_values(park), [forms.OPEN_METEO], form), user)
    return redirect(f"/parks/{park.slug}/setup")


@router.post("/parks/{slug}/setup/costs")
def set_costs(form: Posted, park: ManagedPark, db: Database, user: CurrentUser) -> Response:
    values = forms.applied(_values(park), [forms.TARIFF], form)
    method = forms.applied({}, forms.METHOD_BASICS, form)
    _save(db, park, values | {"cleaning_methods": [*values["cleaning_methods"], method]}, user)
    return redirect(f"/parks/{park.slug}/setup")


@router.post("/parks/{slug}/setup/soiling")
def set_what_is_known(
    form: Posted,
    park: ManagedPark,
    db: Database,
    user: CurrentUser,
    last_cleaned: Annotated[dt.date | None, Form()] = None,
) -> Response:
    values = forms.applied(_values(park), [forms.SOILING_RATE], form)
    config = checked(ParkConfig, values, what="Not saved")
    if last_cleaned:
        done = [cleanings.NewCleaning(plot.id, last_cleaned) for plot in plots.of_park(db, park)]
        cleanings.record(db, park, done, by=user)
    parks.configure(db, park, config, by=user)
    return redirect(f"/parks/{park.slug}/setup", "Saved what you know of the dust.")


@router.post("/parks/{slug}/setup/run")
def first_run(park: OperatedPark, db: Database, user: CurrentUser) -> Response:
    requests.request(db, park, by=user)
    return redirect(f"/parks/{park.slug}/setup")


@router.get("/parks/{slug}/settings")
def settings(request: Request, park: ManagedPark) -> Response:
    context = {"values": _values(park), "forms": forms, "timezones": timezones()}
    return render(request, "setup/settings.html", park=park, **context)


@router.post("/parks/{slug}/settings/methods")
def save_method(form: Posted, park: ManagedPark, db: Database, user: CurrentUser) -> Response:
    """Add a method, or change or remove the one that `was` names."""
    values = _values(park)
    methods, was = values["cleaning_methods"], form.text("was")
    names = [method["name"] for method in methods]
    if was and was not in names:
        raise ConflictError(
            f"The method '{was}' was renamed or removed meanwhile. Reload the page."
        )
    at = names.index(was) if was else len(methods)
    settings = [*forms.METHOD_BASICS, *forms.METHOD_DETAILS]
    methods[at : at + 1] = [] if "remove" in form else [forms.applied({}, settings, form)]
    name = form.text("name")
    renamed = {was: name} if was and name != was and "remove" not in form else None
    config = checked(ParkConfig, values, what="Not saved")
    parks.configure(db, park, config, by=user, renamed=renamed)
    notice = "Saved the cleaning methods. Past cleanings keep the cost that they had."
    return redirect(f"/parks/{park.slug}/settings", notice)


@router.post("/parks/{slug}/settings/repricing")
def reprice(
    since: Annotated[Day, Form()], park: ManagedPark, db: Database, user: CurrentUser
) -> Response:
    changed = formats.count(cleanings.reprice(db, park, since, by=user), "logged cleaning")
    notice = f"Today's rates now hold from {formats.day(since)}. That changed {changed}."
    return redirect(f"/parks/{park.slug}/settings", notice)


@router.post("/parks/{slug}/settings/dated/{section}")
def save_dated(
    section: str, form: Posted, park: ManagedPark, db: Database, user: CurrentUser
) -> Response:
    """Add a tariff or a limit from a date, in place of any for that date, or remove it."""
    if section not in forms.DATED:
        raise NotFoundError("There are no such settings.")
    values, entry = _values(park), forms.applied({}, forms.DATED[section], form)
    starts = (entry.get("since"), entry.get("plots") or None)
    entries = [one for one in values[section] if (one["since"], one.get("plots") or None) != starts]
    if "remove" not in form:
        plots.named(db, park, entry.get("plots", []))
        entries.append(entry)
    _save(db, park, values | {section: sorted(entries, key=lambda one: one.get("since", ""))}, user)
    return redirect(f"/parks/{park.slug}/settings", "Removed." if "remove" in form else "Saved.")


@router.post("/parks/{slug}/settings/removal")
def remove_park(
    park: ManagedPark, db: Database, user: SiteAdmin, confirmation: Annotated[str, Form()] = ""
) -> Response:
    if confirmation.strip() != park.slug:
        raise InputError(f"Type {park.slug} to confirm.")
    name = park.name
    parks.remove(db, park, by=user)
    return redirect("/", f"Deleted {name}.")


@router.post("/parks/{slug}/settings/{section}")
def save_section(
    section: str, form: Posted, park: ManagedPark, db: Database, user: CurrentUser
) -> Response:
    if section not in forms.SECTIONS:
        raise NotFoundError("There are no such settings.")
    title, settings = forms.SECTIONS[section]
    values = forms.applied(_values(park), settings, form)
    catalogue.require_listed(values["plot_defaults"])
    _save(db, park, values, user)
    return redirect(f"/parks/{park.slug}/settings", f"Saved: {title.lower()}.")


def _values(park: Park) -> dict[str, Any]:
    return park.config.model_dump(mode="json")


def _save(db: Database, park: Park, values: dict[str, Any], user: Actor) -> None:
    parks.configure(db, park, checked(ParkConfig, values, what="Not saved"), by=user)
