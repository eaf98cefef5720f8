from symdispatch.views.report.check_plots import *
