from symdispatch.views.words import *
