"""The options that say at which loads to validate, for `validate` and `report`."""

from typing import Annotated, Any, NamedTuple

import typer

from symdispatch.cli.options import Clip, Seed
from symdispatch.errors import InputError


class Checking(NamedTuple):
    random: int | None
    seed: int
    sample: int | None
    clip: bool

    def run(self, surrogate: Any, profile: Any) -> tuple[Any, Any]:
        """The `Validation`, and the part of the profile that it covers, if there is a profile."""
        from symdispatch.checks.validation import sample_of, validate

        if profile is None:
            if self.sample or self.clip:
                raise InputError("--sample and --clip apply to a --profile, and none is given")
            return validate(surrogate, random=self.random, seed=self.seed), None
        if self.random is not None:
            raise InputError("give --random or --profile, not both")
        loads = profile.loads(surrogate.fleet.power_unit, surrogate.feasible_loads, self.clip)
        loads = loads.iloc[sample_of(loads.to_numpy(), surrogate, self.sample)]
        return validate(surrogate, loads), loads


def checking_options(
    random: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, help="Random loads, besides the ends and breakpoints."),
    ] = None,
    seed: Seed = 0,
    sample: Annotated[
        int | None,
        typer.Option(metavar="N", min=2, help="Solve no more than N of a profile's loads."),
    ] = None,
    clip: Clip = False,
) -> Checking:
    return Checking(random, seed, sample, clip)
