from symdispatch.views.report import *
from symdispatch.views.report import __all__ as __all__
