from symdispatch.views.report.sharing import *
