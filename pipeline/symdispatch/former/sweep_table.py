from symdispatch.stages.sweep_table import *
