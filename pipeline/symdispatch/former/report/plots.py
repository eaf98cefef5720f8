from symdispatch.views.report.plots import *
