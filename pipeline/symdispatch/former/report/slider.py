from symdispatch.views.report.slider import *
