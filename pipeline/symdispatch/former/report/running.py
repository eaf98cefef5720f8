from symdispatch.views.report.running import *
