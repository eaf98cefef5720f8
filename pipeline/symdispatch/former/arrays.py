from symdispatch.base.arrays import *
