from symdispatch.views.report.saving import *
