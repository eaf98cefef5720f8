from symdispatch.views.notebook.markup import *
