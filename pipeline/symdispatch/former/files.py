from symdispatch.base.files import *
