import threading

import numba

from wavepos.kernels.jit import caching


def test_threads_that_compile_at_once_leave_numbas_folder_as_it_was():
    before, inside, leave = numba.config.CACHE_DIR, threading.Event(), threading.Event()

    def declare():
        with caching():
            inside.set()
            leave.wait(60)

    other = threading.Thread(target=declare)
    with caching():
        other.start()
        inside.wait(0.2)  # it gets in only if nothing keeps it out
    leave.set()
    other.join()
    assert before == numba.config.CACHE_DIR
