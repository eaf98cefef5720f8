from symdispatch.views.plotting import *
