# What a compiled dwell law is told when a train arrives. docs/simulation.md shows how to use it.
from libc.stdint cimport int32_t

cdef extern from *:
    """
    #include <stdint.h>
    typedef struct {
      int32_t on_board, alighting, boarding, waiting, doors, call;
      double capacity;
    } railcore_exchange;
    """
    ctypedef struct Exchange "railcore_exchange":
        int32_t on_board   # as the train arrives
        int32_t alighting
        int32_t boarding
        int32_t waiting
        int32_t doors      # of the whole train
        int32_t call       # the row in the table of calls
        double capacity    # nominal
