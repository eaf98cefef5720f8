"""Another name of `symdispatch.views.report`, which programs may import."""

from symdispatch.views.report import Plot, report_page, report_plots

__all__ = ["Plot", "report_page", "report_plots"]
