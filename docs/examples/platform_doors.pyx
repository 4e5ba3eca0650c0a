# cython: language_level=3, cdivision=True
"""A dwell law for platform screen doors, where boarding starts only once alighting is over."""

from railcore.dwell cimport Exchange


cdef api double required_dwell(const Exchange *at, void *user_data) noexcept nogil:
    cdef double crowding = 1 + 0.4 * at.on_board / at.capacity
    return 19 + crowding * (1.2 * at.alighting + 1.5 * at.boarding) / at.doors
