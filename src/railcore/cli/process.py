"""Settings for a process that runs one command and ends. The library never changes them."""

import atexit
import gc
import os
import sys

# Imports make some hundred thousand lasting objects, and by default Python searches them for
# garbage again and again.
_OBJECTS_BETWEEN_COLLECTIONS, _WITH_LARGE_ARRAYS = 400_000, 20_000


def prepare_process() -> None:
    """Call this before NumPy and pydantic are imported."""
    # No matrix here is large enough to pay for threads, which would spin beside the kernels' own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Looking for plugins reads the metadata of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # The threads that write tables need Python only for moments, and by default each time wait
    # 5 ms for it while the report is drawn.
    sys.setswitchinterval(2e-4)
    atexit.register(gc.freeze)  # there is no need to search for garbage on the way out


def inputs_are_read() -> None:
    """From here on, garbage may hold large arrays, and is collected more often."""
    if gc.get_threshold()[0] == _OBJECTS_BETWEEN_COLLECTIONS:
        gc.freeze()
        gc.set_threshold(_WITH_LARGE_ARRAYS)
