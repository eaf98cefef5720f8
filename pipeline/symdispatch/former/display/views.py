from symdispatch.views.notebook.views import *
