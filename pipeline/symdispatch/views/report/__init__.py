"""One self-contained HTML page about a surrogate, and its plots."""

from symdispatch.views.report.page import report_page
from symdispatch.views.report.plots import Plot, report_plots

__all__ = ["Plot", "report_page", "report_plots"]
