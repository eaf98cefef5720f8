from symdispatch.views.notebook.forms import *
