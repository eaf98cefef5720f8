"""The papers' studies and the comparison of methods. Each gives a DataFrame for `plot`."""

from symdispatch.studies.by_fuel import fuels
from symdispatch.studies.comparison import compare
from symdispatch.studies.emission_front import emissions
from symdispatch.studies.look_ahead import schedule
from symdispatch.studies.outage_prices import outages
from symdispatch.studies.plots import plot
from symdispatch.studies.ramp_reserve import reserve
from symdispatch.studies.wind_front import wind

__all__ = ["compare", "emissions", "fuels", "outages", "plot", "reserve", "schedule", "wind"]
