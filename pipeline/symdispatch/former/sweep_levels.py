from symdispatch.stages.sweep_levels import *
