from symdispatch.base.feedback import *
