from symdispatch.views.report.inputs import *
