"""Where the table of a study or comparison goes: the terminal, JSON, a file, a plot."""

from pathlib import Path
from typing import Annotated, Any, NamedTuple

from symdispatch.base.errors import InputError
from symdispatch.cli import terminal
from symdispatch.cli.options import Json, option, output_option


class Output(NamedTuple):
    """The values of `--output`, `--plot` and `--json`. Each method takes a study's DataFrame."""

    file: Path | None
    plot: Path | None
    json: bool

    def give(self, table: Any) -> None:
        """Save the table, and print its summary and, unless it went to a file, its rows."""
        summary = table.attrs.get("summary", {})
        self.save(table)
        if self.json:
            self.print_json(table, **summary)
            return
        if not self.file:
            print_frame(table)
        print(end="" if self.file else "\n")
        facts = {key: f"{value:.10g}" for key, value in summary.items()} | _measures(table)
        terminal.print_facts({key.replace("_", " "): text for key, text in facts.items()})

    def save(self, table: Any) -> None:
        """Write the table and the plot, if asked; raises `InputError` if that fails."""
        from symdispatch.studies import plot
        from symdispatch.writers.tables import write_table

        for path, write in ((self.file, write_table), (self.plot, plot)):
            if path:
                write(table, path)
                terminal.say(f"Wrote {path}")

    def print_json(self, table: Any, **facts: Any) -> None:
        """Print the power unit, the currency, the `facts` and the rows as one JSON object."""
        terminal.print_json({**_measures(table), **facts, "rows": _flat(table).to_dict("records")})


def print_frame(table: Any) -> None:
    """Print a DataFrame, with its index if that has a name."""
    flat = _flat(table)
    terminal.print_table(list(flat), flat.itertuples(index=False))


def output_options(
    output: Annotated[
        Path | None, output_option("FILE", "Write the table: CSV, TSV or .xlsx.")
    ] = None,
    plot: Annotated[Path | None, option("FILE", "Draw a plot: PNG or SVG.")] = None,
    json: Json = False,
) -> Output:
    """The group of options that gives an `Output`; raises `InputError` for a wrong file type."""
    from symdispatch.views.plotting import plot_format

    if plot:
        plot_format(plot)  # refuse a wrong name before the work
    if output and output.suffix.lower() in (".png", ".svg", ".pdf"):
        raise InputError(f"{output}: --output writes the table; --plot draws a PNG or SVG")
    return Output(output, plot, json)


def _measures(table: Any) -> dict[str, str]:
    return {key: table.attrs[key] for key in ("power_unit", "currency")}


def _flat(table: Any) -> Any:
    from symdispatch.writers.tables import time_texts

    flat = table.reset_index(drop=table.index.name is None)
    return flat.assign(time=time_texts(flat["time"])) if "time" in flat else flat
