"""Decorators for the parts of a kernel. Only compiled code can call such a part, which makes it quicker to compile."""

import numba

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

stage = numba.njit(**_OPTIONS)
"""For a part that makes arrays."""
small_step = numba.njit(**_OPTIONS, _nrt=False)
"""For one that makes none. Counting the references to its arguments would take longer than its work."""
inlined_step = numba.njit(**_OPTIONS, _nrt=False, forceinline=True)
"""For a small step that is called so often that even handing it its arrays counts."""
