"""The options that say at which loads to validate, for `validate` and `report`."""

from typing import Annotated, Any, NamedTuple

from symdispatch.base.errors import InputError
from symdispatch.cli.options import Clip, Seed, option


class Checking(NamedTuple):
    """The values of `--random`, `--seed`, `--sample`, `--clip` and `--against`."""

    random: int | None
    seed: int
    sample: int | None
    clip: bool
    against: str

    def run(self, surrogate: Any, profile: Any) -> tuple[Any, Any]:
        """Validate at random loads, or at those of a profile.

        Parameters
        ----------
        surrogate
            The one to check, or a plant.
        profile
            What `profile_options` returned; None without `--profile`.

        Returns
        -------
        validation : Validation or PlantValidation
            The findings.
        loads : Series or None
            The whole profile, of which they may cover a sample. Its `attrs` say what was clipped,
            and whether it was scaled.

        Raises
        ------
        InputError
            If the options do not go together, or the profile cannot be read.
        """
        from symdispatch.checks.validation import sample_of, validate
        from symdispatch.runtime.plant import Plant

        if profile is None:
            if self.sample or self.clip:
                raise InputError("--sample and --clip apply to a --profile, and none is given")
            return validate(
                surrogate, random=self.random, seed=self.seed, against=self.against
            ), None
        if isinstance(surrogate, Plant):
            raise InputError(
                "each line-up of a plant is checked over its own range, so give no --profile; "
                "`symdispatch simulate` replays one"
            )
        if self.random is not None:
            raise InputError("give --random or --profile, not both")
        loads = profile.loads(surrogate.fleet.power_unit, surrogate.feasible_loads, self.clip)
        sample = loads.iloc[sample_of(loads.to_numpy(), surrogate, self.sample)]
        return validate(surrogate, sample, against=self.against), loads


def checking_options(
    random: Annotated[
        int | None, option("N", "Random loads, besides the ends and breakpoints.", min=0)
    ] = None,
    seed: Seed = 0,
    sample: Annotated[
        int | None, option("N", "Solve no more than N of a profile's loads.", min=2)
    ] = None,
    clip: Clip = False,
    against: Annotated[
        str, option("WHAT", "`table` if it was trained so: then it need not meet the `optimum`.")
    ] = "optimum",
) -> Checking:
    """The group of options that gives a `Checking`."""
    return Checking(random, seed, sample, clip, against)
