"""The flags that `emulate`, `check` and `hil` share."""

import math
from typing import Any

import click

from hil.scenarios.loading import descriptions


class _Positive(click.ParamType):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = click.FLOAT.convert(value, param, ctx)
        if not 0 < number < math.inf:
            self.fail(f"{value} is not a finite number above zero.", param, ctx)
        return number


def _list_scenarios(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        for name, description in descriptions().items():
            click.echo(f"{name:<22}{description}")
        ctx.exit()


POSITIVE = _Positive()

seed_option = click.option("--seed", type=click.IntRange(min=0), metavar="N", help="In place of the scenario's own.")
duration_option = click.option(
    "--duration", "duration_s", type=POSITIVE, metavar="S", help="End after this much scenario time."
)
baud_option = click.option(
    "--baud", type=click.IntRange(min=1), default=921600, metavar="N", help="Of a serial device.  [default: 921600]"
)
expect_option = click.option(
    "--expect",
    metavar="LIST",
    callback=lambda _, __, text: None if text is None else [word.strip() for word in text.split(",")],
    help="Apply only these expectations: tilt, yaw, horizontal, alt, height, velocity, sigmas, findings.",
)
list_option = click.option(
    "--list", is_flag=True, is_eager=True, expose_value=False, callback=_list_scenarios, help="Name the built-in ones."
)
