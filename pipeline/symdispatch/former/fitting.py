from symdispatch.stages.fitting import *
