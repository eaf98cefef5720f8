from symdispatch.views.report.network import *
