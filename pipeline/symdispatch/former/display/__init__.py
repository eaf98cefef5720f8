from symdispatch.views.notebook import *
from symdispatch.views.notebook import __all__ as __all__
