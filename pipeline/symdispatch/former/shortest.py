from symdispatch.stages.shortest import *
