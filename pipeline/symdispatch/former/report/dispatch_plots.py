from symdispatch.views.report.dispatch_plots import *
