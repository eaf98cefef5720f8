from pathlib import Path
from typing import Annotated, Any

from symdispatch.base.files import write_file
from symdispatch.cli import summaries, terminal
from symdispatch.cli.checking import Checking, checking_options
from symdispatch.cli.options import Json, output_option, takes
from symdispatch.cli.profile_input import profile_options
from symdispatch.cli.stored import SurrogateOrPlant, open_either


@takes(checking=checking_options, profile=profile_options)
def command(
    path: SurrogateOrPlant,
    checking: Checking,
    profile: Any,
    output: Annotated[Path | None, output_option("FILE", "Also save it as JSON.")] = None,
    json: Json = False,
) -> None:
    """Compare a surrogate or a plant with freshly solved optima; exit 1 if it fails.

    Example: symdispatch validate out/thermal10/surrogate.json --random 1000 --seed 1
    """
    from symdispatch.checks import PlantValidation
    from symdispatch.checks.wording import plant_validation_facts

    validation, _ = checking.run(open_either(path), profile)
    if output:
        write_file(output, terminal.json_text(validation.to_dict()))
    if json:
        terminal.print_json(validation.to_dict())
    elif isinstance(validation, PlantValidation):
        terminal.print_facts(plant_validation_facts(validation))
    else:
        summaries.print_validation(validation)
    summaries.exit_if_failed(validation.failures)
