from symdispatch.views.report.simulation import *
