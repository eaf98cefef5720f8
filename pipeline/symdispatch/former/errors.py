from symdispatch.base.errors import *
