from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from symdispatch.base.files import write_files
from symdispatch.cli import summaries, terminal
from symdispatch.cli.checking import Checking, checking_options
from symdispatch.cli.options import (
    SurrogateFile,
    open_surrogate,
    option,
    output_option,
    takes,
)
from symdispatch.cli.profile_input import profile_options


@takes(checking=checking_options, profile=profile_options)
def command(
    path: SurrogateFile,
    checking: Checking,
    profile: Any,
    output: Annotated[
        Path | None, output_option("FILE", "By default, report.html beside it.")
    ] = None,
    plots: Annotated[Path | None, option("DIR", "Also save each plot in this folder.")] = None,
    plot_format: Annotated[Literal["png", "svg"], typer.Option(help="For --plots.")] = "png",
) -> None:
    """Validate a surrogate and write one HTML page that works offline; exit 1 if it fails.

    Example: symdispatch report out/thermal10/surrogate.json --plots plots
    """
    from symdispatch.checks import shortcomings
    from symdispatch.views.plotting import figure_bytes
    from symdispatch.views.report import report_page, report_plots

    surrogate = open_surrogate(path)
    validation, loads = checking.run(surrogate, profile)
    page = output or (path if path.is_dir() else path.parent) / "report.html"
    files: dict[Path, str | bytes] = {page: report_page(validation, loads)}
    if plots:
        for plot in report_plots(validation, loads):
            files[plots / f"{plot.name}.{plot_format}"] = figure_bytes(plot.figure, plot_format)
    write_files(files)
    terminal.say(f"Wrote {page}" + (f", and {len(files) - 1} plots in {plots}" if plots else ""))
    summaries.exit_if_failed(validation.failures or shortcomings(surrogate))
