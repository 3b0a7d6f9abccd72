"""The public interface as two lists of plain statements, which a later version can be held to.

An offer is something that a program may rely on, and must stay. A demand is something that a
program must supply or cope with; none may be added to what was released.

`python -m tests.support.surface > tests/released/VERSION.json` records a release.
"""

import dis
import enum
import importlib
import inspect
import json
import os
import tempfile
import typing

import typer

# What docs/interface.md names. None stands for the module's `__all__`.
PYTHON = {
    "dustline.physics": None,
    "dustline.estimation": None,
    "dustline.estimation.performance": None,
    "dustline.estimation.fusion": None,
    "dustline.planning": None,
    "dustline.imagery": None,
    "dustline.classifier": None,
    "dustline.intervals": ["Intervals"],
    "dustline.errors": ["DustlineError"],
}


class Surface:
    """Statements by the command, route or name that they concern."""

    def __init__(self):
        self.offers = {}
        self.demands = {}

    def offer(self, subject, statement="exists"):
        self.offers.setdefault(subject, set()).add(statement)

    def demand(self, subject, statement, given="exists"):
        """`given` is the offer that a program uses when it meets this demand."""
        self.demands.setdefault(subject, {})[statement] = given

    def record(self):
        return {
            subject: {"offers": sorted(offers), "demands": sorted(self.demands.get(subject, ()))}
            for subject, offers in sorted(self.offers.items())
        }

    def breaks(self, released):
        """What a program that was written against the `released` record would trip over."""
        found = []
        for subject, then in released.items():
            if subject not in self.offers:
                found.append(f"{subject} is gone")
                continue
            found += [
                f"{subject} lost: {s}" for s in then["offers"] if s not in self.offers[subject]
            ]
            found += [
                f"{subject} newly: {statement}"
                for statement, given in self.demands.get(subject, {}).items()
                if given in then["offers"] and statement not in then["demands"]
            ]
        return found


def add_command(surface, subject, command):
    surface.offer(subject)
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    for parameter in command.params:
        if parameter in arguments:
            names = [f"argument {arguments.index(parameter) + 1}"]
        else:
            names = [*parameter.opts, *parameter.secondary_opts]
        for name in names:
            is_flag = getattr(parameter, "is_flag", False)
            surface.offer(subject, f"{name} {'is a flag' if is_flag else 'takes a value'}")
            if parameter.multiple or parameter.nargs == -1:
                surface.offer(subject, f"{name} repeats")
        for choice in _choices(parameter.type_descriptor.annotation):
            surface.offer(subject, f"{names[0]} accepts {choice}")
        if parameter.required:
            surface.demand(subject, f"requires {names[0]}")
    for name, below in getattr(command, "commands", {}).items():
        add_command(surface, f"{subject} {name}", below)


def _choices(annotation):
    if isinstance(annotation, enum.EnumType):
        return [member.value for member in annotation]
    parts = typing.get_args(annotation)
    if typing.get_origin(annotation) is typing.Literal:
        return parts
    return [choice for part in parts for choice in _choices(part)]


def add_api(surface, openapi):
    schemas = openapi.get("components", {}).get("schemas", {})

    def walk(subject, place, schema, sent, within=()):
        """`sent` values come from the program; the others are answers that it reads."""
        if name := schema.get("$ref", "").rpartition("/")[2]:
            if name not in within:
                walk(subject, place, schemas[name], sent, (*within, name))
            return
        surface.offer(subject, place)
        for option in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
            walk(subject, place, option, sent, within)
        kinds = [schema["type"]] if "type" in schema else []
        if sent:
            for value in (*kinds, *schema.get("enum", ())):
                surface.offer(subject, f"{place} accepts {value}")
            for field in schema.get("required", ()):
                surface.demand(subject, f"requires {place}.{field}", given=place)
        else:
            for kind in kinds:
                surface.demand(subject, f"{place} may be {kind}", given=place)
        for field, below in schema.get("properties", {}).items():
            walk(subject, f"{place}.{field}", below, sent, within)
        for key in ("items", "additionalProperties"):
            if isinstance(schema.get(key), dict):
                walk(subject, f"{place}[]", schema[key], sent, within)

    def walk_content(subject, place, holder, sent):
        for media, content in holder.get("content", {}).items():
            named = place if media == "application/json" else f"{place}({media})"
            walk(subject, named, content.get("schema", {}), sent)

    for path, operations in openapi["paths"].items():
        for method, operation in operations.items():
            subject = f"{method.upper()} {path}"
            surface.offer(subject)
            for parameter in operation.get("parameters", ()):
                place = f"{parameter['in']} {parameter['name']}"
                walk(subject, place, parameter["schema"], sent=True)
                if parameter.get("required"):
                    surface.demand(subject, f"requires {place}")
            body = operation.get("requestBody", {})
            walk_content(subject, "body", body, sent=True)
            if body.get("required"):
                surface.demand(subject, "requires a body")
            for status, response in operation["responses"].items():
                if status.startswith("2"):
                    surface.offer(subject, f"status {status}")
                    walk_content(subject, "answer", response, sent=False)


def add_python(surface, subject, thing):
    surface.offer(subject)
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        _add_signature(surface, subject, thing)
    elif inspect.isclass(thing):
        if inspect.isfunction(thing.__init__) or issubclass(thing, tuple):
            _add_signature(surface, subject, thing)
        for name in _attributes(thing):
            member = getattr(thing, name, None)
            if inspect.isfunction(member) or inspect.ismethod(member):
                add_python(surface, f"{subject}.{name}", member)
            else:
                surface.offer(subject, f"attribute {name}")
    elif callable(thing) and hasattr(thing, "__wrapped__"):
        _add_signature(surface, subject, thing)


def _attributes(cls):
    """Fields, properties, methods, and what `__init__` sets; not those of libraries' classes."""
    names = set(getattr(cls, "__dataclass_fields__", ()))
    package = cls.__module__.partition(".")[0]
    for base in cls.__mro__:
        if base.__module__.partition(".")[0] == package:
            names |= {*vars(base), *getattr(base, "__members__", ())}
            if inspect.isfunction(start := vars(base).get("__init__")):
                steps = dis.get_instructions(start)
                names |= {step.argval for step in steps if step.opname == "STORE_ATTR"}
    return {name for name in names if not name.startswith("_")}


def _add_signature(surface, subject, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters, 1):
        name, kind = parameter.name, parameter.kind
        if kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            surface.offer(subject, f"any {kind.description} arguments")
            continue
        if kind != parameter.KEYWORD_ONLY:
            surface.offer(subject, f"argument {position} is {name}")
        if kind != parameter.POSITIONAL_ONLY:
            surface.offer(subject, f"keyword {name}")
        if parameter.default is parameter.empty:
            surface.demand(subject, f"requires {name}")


def of_dustline(app):
    from dustline.cli.app import app as command
    from dustline.discovery import modules_of
    from dustline.settings import Settings

    surface = Surface()
    list(modules_of("dustline.cli.commands"))
    add_command(surface, "dustline", typer.main.get_command(command))
    add_api(surface, app.openapi())
    for name in Settings.model_fields:
        surface.offer("environment", f"DUSTLINE_{name.upper()}")
    for module_name, names in PYTHON.items():
        module = importlib.import_module(module_name)
        for name in names or module.__all__:
            add_python(surface, f"{module_name}.{name}", getattr(module, name))
    return surface


if __name__ == "__main__":
    from dustline_web.app import create_app

    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"DUSTLINE_DATA_DIR": folder, "DUSTLINE_DATABASE_URL": ""}
        record = of_dustline(create_app()).record()
    lines = (f"{json.dumps(subject)}: {json.dumps(facts)}" for subject, facts in record.items())
    print("{\n" + ",\n".join(lines) + "\n}")
