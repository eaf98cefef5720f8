from symdispatch.views.report.page import *
