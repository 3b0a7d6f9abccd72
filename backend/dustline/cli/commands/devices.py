"""`device`, `import readings`, `export readings` and `export samples`."""

from pathlib import Path
from typing import Annotated

import typer

from dustline import formats
from dustline.cli.app import exports, group, imports
from dustline.cli.commands.classifier import DateOrder
from dustline.cli.terminal import ParkSlug, open_park, print_csv, say

device_commands = group("device", "Register field loggers, soiling stations and weather masts.")

Name = Annotated[str, typer.Argument(help="The device's name.")]
SHOWN_REJECTIONS = 10


@device_commands.command("add")
def add_device(
    slug: ParkSlug,
    name: Name,
    plot: Annotated[str | None, typer.Option(help="Its plot. Default: the whole park.")] = None,
    clean_current: Annotated[
        float | None, typer.Option(help="Amperes from the clean module at 1000 W/m².")
    ] = None,
    wind_height: Annotated[
        float | None, typer.Option(help="Of a mast's anemometer, in m. Default: module height.")
    ] = None,
) -> None:
    """Register a device and print its token, once."""
    from dustline.park_config import checked
    from dustline.services import plots
    from dustline.services.access import SYSTEM
    from dustline.services.loggers import devices

    with open_park(slug) as (db, park):
        given = {
            "plot_id": None if plot is None else plots.named(db, park, [plot])[plot].id,
            "clean_current": clean_current,
            "wind_height_m": wind_height,
        }
        settings = checked(devices.DeviceSettings, given, what=name)
        device, token = devices.add(db, park, name, settings, by=SYSTEM)
        say(f"Added {device.name}. Its token cannot be shown again.")
        print(token)


@device_commands.command("list")
def list_devices(slug: ParkSlug) -> None:
    """Print the devices and how they stand, as CSV."""
    from dustline.services import plots
    from dustline.services.loggers import devices, health

    with open_park(slug) as (db, park):
        names = {plot.id: plot.name for plot in plots.of_park(db, park, with_retired=True)}
        print_csv(
            ["device", "plot", "status", "last_seen", "simulated"],
            (
                [
                    device.name,
                    device.plot_id and names[device.plot_id],
                    health.status(device).state,
                    device.last_seen_at and device.last_seen_at.isoformat(timespec="seconds"),
                    device.simulated,
                ]
                for device in devices.of_park(db, park)
            ),
        )


@device_commands.command("rotate")
def rotate_token(slug: ParkSlug, name: Name) -> None:
    """Print a new token. The old one stops working."""
    from dustline.services.access import SYSTEM
    from dustline.services.loggers import devices

    with open_park(slug) as (db, park):
        print(devices.rotate_token(db, park, devices.named(db, park, name), by=SYSTEM))


@device_commands.command("revoke")
def revoke_token(slug: ParkSlug, name: Name) -> None:
    """Stop a device from writing. Its data stays."""
    from dustline.services.access import SYSTEM
    from dustline.services.loggers import devices

    with open_park(slug) as (db, park):
        devices.revoke_token(db, park, devices.named(db, park, name), by=SYSTEM)
        say(f"Revoked the token of {name}.")


@device_commands.command("simulate")
def simulate_device(
    slug: ParkSlug,
    name: Annotated[str, typer.Argument(help="A simulated device, which is added if need be.")],
    plot: Annotated[str | None, typer.Option(help="The plot of a new device.")] = None,
    ratio: Annotated[
        float | None,
        typer.Option(min=0.3, max=1, help="Its soiling ratio. Default: its latest, or 0.95."),
    ] = None,
    every: Annotated[int, typer.Option(min=1, help="Seconds between messages.")] = 10,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many.")] = None,
    url: Annotated[
        str | None, typer.Option(help="Post to this server. Default: store without one.")
    ] = None,
    noon: Annotated[bool, typer.Option("--noon", help="Full sun, whatever the time.")] = False,
) -> None:
    """Act as a live logger: send a simulated reading and burst at intervals, until Ctrl-C."""
    from contextlib import suppress

    from dustline.demo import live_logger

    with open_park(slug) as (db, park), suppress(KeyboardInterrupt):
        logger = live_logger.LiveLogger(db, park, name, plot=plot, ratio=ratio, noon=noon)
        say(f"Simulating {name} at a soiling ratio of {logger.ratio:.3f}. Ctrl-C stops it.")
        logger.run(say, every=every, count=count, url=url)


@imports.command("readings")
def import_readings(slug: ParkSlug, name: Name, file: Path, date_order: DateOrder = None) -> None:
    """Store a file from a logger's SD card: its queue, or a table of readings or samples."""
    from dustline.services.access import SYSTEM
    from dustline.services.loggers import devices, ingest

    with open_park(slug) as (db, park):
        device = devices.named(db, park, name)
        receipt = ingest.import_card(
            db, park, device, file.read_bytes(), by=SYSTEM, date_order=date_order
        )
        for item in receipt.rejected[:SHOWN_REJECTIONS]:
            say(f"Rejected {item.list.removesuffix('s')} {item.index + 1}: {item.reason}.")
        say(
            f"Stored {formats.count(receipt.accepted, 'item')}; {receipt.duplicates:,} already "
            f"stored, {len(receipt.rejected):,} rejected."
        )


@exports.command("readings")
def export_readings(
    slug: ParkSlug,
    device: Annotated[str | None, typer.Option(help="Only this device's.")] = None,
    bursts: Annotated[bool, typer.Option("--bursts", help="The bursts' means instead.")] = False,
) -> None:
    """A row per reading: device, time (UTC), and a column for each quantity."""
    from dustline.services.loggers import devices, signals

    with open_park(slug) as (db, park):
        chosen = [devices.named(db, park, device)] if device else devices.of_park(db, park)
        if simulated := [each.name for each in chosen if each.simulated]:
            say(f"Note: the readings of {', '.join(simulated)} are simulated.")
        if not bursts and any(signals.newest_burst(db, each) for each in chosen):
            say("Note: bursts are not listed. --bursts gives their means.")
        print_csv(*(signals.burst_table if bursts else signals.reading_table)(db, chosen))


@exports.command("samples")
def export_samples(slug: ParkSlug, name: Name) -> None:
    """A row per sample of a device's raw bursts, with labels: a file for `classifier train`."""
    from dustline.services.loggers import devices, signals

    with open_park(slug) as (db, park):
        device = devices.named(db, park, name)
        if device.simulated:
            say(f"Note: the samples of {name} are simulated.")
        print_csv(*signals.sample_table(db, device))
