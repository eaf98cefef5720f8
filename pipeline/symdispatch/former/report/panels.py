from symdispatch.views.report.panels import *
from symdispatch.views.report.panels import _tick as _tick  # a pickled figure names it
