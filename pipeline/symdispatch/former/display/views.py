from symdispatch.views.notebook.cells import *
