"""Lists the public names. `python -m tests.release.surface` prints them."""

import asyncio
import inspect
import re
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp
import msgspec.inspect
import typer.main

import strikegate
from strikegate.cli.main import build_app
from strikegate.config import account_tables, class_table, market_tables, order_table, series_table
from strikegate.config.settings import Settings
from strikegate.journal.format import VERSION
from strikegate.market.rulebook import Rulebook
from strikegate.operations.api.catalogue import OPERATIONS
from strikegate.operations.hosting import http_side
from tests.support.serving import serving
from tests.support.venue import copy_venue

ROOT = Path(__file__).parents[2]
TABLES = (
    account_tables.ACCOUNTS,
    account_tables.HOLDINGS,
    account_tables.POSITION_LIMITS,
    class_table.CLASSES,
    market_tables.HOLIDAYS,
    market_tables.RISK_ARRAYS,
    market_tables.UNDERLYINGS,
    order_table.ORDERS,
    series_table.SERIES,
)


def public_members():
    """By name, as the table in the manual gives them."""
    manual = (ROOT / "docs/compatibility.md").read_text()
    rows = re.findall(r"^\| `([A-Z]\w+)` \|(.*)\|$", manual, re.MULTILINE)
    return {name: re.findall(r"`([a-z_]+)`", members) for name, members in rows}


def python_names():
    for name, members in public_members().items():
        yield f"python {name}"
        for member in members:
            value = getattr(getattr(strikegate, name), member)
            yield f"python {name}.{member}"
            # A compiled method has no signature, and only Message is compiled.
            if inspect.isfunction(value) and name != "Message":
                for parameter in list(inspect.signature(value).parameters)[1:]:
                    yield f"python {name}.{member}({parameter})"


def commands(command, path):
    yield f"command {path}"
    for parameter in command.params:
        yield from (
            f"command {path} {flag}"
            for flag in (*parameter.opts, *parameter.secondary_opts)
            if flag.startswith("-")
        )
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{path} {name}")


def fields(shape, path, within=()):
    if isinstance(shape, msgspec.inspect.StructType):
        if shape.cls not in within:
            for field in shape.fields:
                inner = f"{path}.{field.encode_name}"
                yield inner
                yield from fields(field.type, inner, (*within, shape.cls))
        return
    parts = [getattr(shape, name, None) for name in ("type", "item_type", "value_type")]
    for part in (*filter(None, parts), *getattr(shape, "types", ())):
        yield from fields(part, path, within)


async def metrics():
    with TemporaryDirectory() as folder:
        async with (
            serving(copy_venue(folder)) as gateway,
            http_side(gateway.server) as http,
            aiohttp.ClientSession() as client,
            asyncio.timeout(30),
        ):
            text = ""
            # The disk is measured in the background, and has no metric until then.
            while "strikegate_journal_disk_free_bytes" not in text:
                await asyncio.sleep(0.01)
                async with client.get(f"{http.url}/metrics") as answer:
                    text = await answer.text()
    families = re.findall(r"(?m)^# TYPE (.*)", text)
    return [f"metric {family}" for family in families]


@cache
def surface():
    shape = msgspec.inspect.type_info
    names = {
        f"journal format {VERSION}",
        *python_names(),
        *commands(typer.main.get_command(build_app([])), "strikegate"),
        *(f"setting {path[1:]}" for path in fields(shape(Settings), "")),
        *fields(shape(Rulebook), "setting rulebooks.NAME"),
        *(f"column {table.name}.{column.name}" for table in TABLES for column in table.columns),
        *(f"reason {reason}" for reason in strikegate.Reason),
        *asyncio.run(metrics()),
    }
    for operation in OPERATIONS.values():
        route = f"route {operation.method} {operation.path}"
        names.add(route)
        names.update(fields(shape(operation.request_type), f"{route} request"))
        names.update(fields(shape(operation.answer_type), f"{route} answer"))
    return names


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
