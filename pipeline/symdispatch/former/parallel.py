from symdispatch.base.parallel import *
