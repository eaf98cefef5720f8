from symdispatch.views.report.words import *
