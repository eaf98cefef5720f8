from symdispatch.views.report.verdict import *
