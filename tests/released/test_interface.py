"""Programs written against a release keep working. Never edit a release's record to pass."""

import json
from dataclasses import dataclass
from pathlib import Path

import pytest
import typer
from fastapi import FastAPI
from pydantic import create_model

from tests.support import surface
from tests.support.clients import web_app

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


@pytest.mark.sqlite_only
def test_every_released_command_route_and_python_name_still_works_as_it_did(installation):
    today = surface.of_dustline(web_app())
    assert RELEASES
    for release in RELEASES:
        breaks = today.breaks(json.loads(release.read_text()))
        assert not breaks, "\n".join([f"Against {release.stem}:", *breaks])


def breaks(add, before, after):
    then, now = surface.Surface(), surface.Surface()
    add(then, before)
    add(now, after)
    return now.breaks(then.record())


def as_python(found, thing):
    surface.add_python(found, "f", thing)


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, []),
        (lambda a, b: 0, ["f newly: requires b"]),
        (lambda a, c=2, b=1: 0, ["f lost: argument 2 is b"]),
        (lambda a, b=1, *, c: 0, ["f newly: requires c"]),
    ],
)
def test_a_function_may_only_gain_optional_arguments_at_its_end(after, expected):
    assert breaks(as_python, lambda a, b=1: 0, after) == expected


def test_a_lost_field_or_method_is_noticed():
    @dataclass
    class Before:
        ratio: float = 1

        def loss(self): ...

    class After:
        def __init__(self, ratio=1): ...

    assert breaks(as_python, Before, After) == ["f lost: attribute ratio", "f.loss is gone"]


def test_a_renamed_option_is_noticed():
    def as_command(found, function):
        app = typer.Typer(add_completion=False)
        app.command()(function)
        surface.add_command(found, "c", typer.main.get_command(app))

    def before(since: str = ""): ...

    def after(start: str = ""): ...

    assert breaks(as_command, before, after) == ["c lost: --since takes a value"]


def test_a_route_may_neither_ask_for_more_nor_answer_with_less():
    def as_route(found, fields):
        model, app = create_model("Task", **fields), FastAPI()

        @app.post("/t")
        def echo(task: model) -> model: ...

        surface.add_api(found, app.openapi())

    before = {"cost": (float, ...)}
    assert breaks(as_route, before, before | {"note": (str, "")}) == []
    assert breaks(as_route, before, before | {"note": (str, ...)}) == [
        "POST /t newly: requires body.note"
    ]
    assert breaks(as_route, before, {"cost": (float | None, ...)}) == [
        "POST /t newly: answer.cost may be null"
    ]
    assert "POST /t lost: answer.cost" in breaks(as_route, before, {"price": (float, 0)})
