"""Ctrl-C always stops a fit, and a request that is too large never starts."""

import io
import multiprocessing
import os
import signal
import sys
import time
import weakref
from contextlib import suppress
from dataclasses import dataclass

import pytest
from posteriors import fit, simulate

import tailcast as tc
from tailcast._support import memory
from tailcast._support.interrupts import interruptible
from tailcast.inference.sweep import Sweep
from tailcast.models.bdqma_parts.averagers import Averager

Y, X = simulate(60)
only_on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and /proc")


@dataclass
class CtrlC:
    """Sends this process the signal at the fifth call of a method, as Numba would deliver it."""

    monkeypatch: pytest.MonkeyPatch
    calls: int = 0

    def during(self, kind, name):
        method, tester = getattr(kind, name), os.getpid()

        def pressing(*given, **options):
            self.calls += 1
            if self.calls == 5:
                try:
                    os.kill(tester, signal.SIGINT)
                    time.sleep(0.05)
                except BaseException as error:
                    raise SystemError("returned a result with an exception set") from error
            return method(*given, **options)

        self.monkeypatch.setattr(kind, name, pressing)


@pytest.fixture
def ctrl_c(monkeypatch):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield CtrlC(monkeypatch)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.parametrize(
    "call",
    [
        lambda: fit(tc.AR(), Y, tune=0),
        lambda: tc.AR().forecast(Y, draws=800, cores=1, progressbar=False),
        lambda: tc.AR().forecast(Y, progressbar=False),
        pytest.param(lambda: fit(tc.AR(), Y, chains=3, cores=2), marks=only_on_linux),
    ],
)
def test_ctrl_c_stops_a_chain(ctrl_c, call):
    ctrl_c.during(Sweep, "advance")
    with pytest.raises(KeyboardInterrupt):
        call()
    assert ctrl_c.calls <= 5
    for child in multiprocessing.active_children():
        if child.name.startswith("worker_chain"):
            child.join(10)
            assert not child.is_alive()


@pytest.mark.parametrize("cores", [1, 2])
def test_ctrl_c_stops_a_pass_over_the_dates(ctrl_c, cores):
    ctrl_c.during(Averager, "update")
    with pytest.raises(KeyboardInterrupt):
        fit(tc.BDQMA(), Y, X, cores=cores)
    assert ctrl_c.calls == 5


@pytest.mark.parametrize("seconds", [0, 60])
def test_ctrl_c_that_a_library_drops_comes_again(ctrl_c, seconds):
    def dropping():
        with interruptible():
            with suppress(BaseException):
                signal.raise_signal(signal.SIGINT)
            for _ in range(100 * seconds):
                time.sleep(0.01)
            reached.append(True)

    reached = []
    with pytest.raises(KeyboardInterrupt):
        dropping()
    assert bool(reached) == (not seconds)


def test_ctrl_c_leaves_no_buffer_to_the_garbage_collector(ctrl_c):
    def sending():
        buffer = io.BytesIO(b"a message to a worker").getbuffer()
        buffers.append(weakref.ref(buffer))
        signal.raise_signal(signal.SIGINT)

    def translating():
        try:
            sending()
        except BaseException as error:
            raise SystemError from error

    buffers = []
    with pytest.raises(KeyboardInterrupt) as caught, interruptible():
        translating()
    assert isinstance(caught.value.__context__, SystemError)
    assert buffers[0]() is None


def test_a_chain_that_pymc_cut_short_is_never_returned(monkeypatch):
    advance, calls = Sweep.advance, []

    def raising(*given):
        calls.append(1)
        if len(calls) == 15:
            raise KeyboardInterrupt
        advance(*given)

    monkeypatch.setattr(Sweep, "advance", raising)
    with pytest.raises(KeyboardInterrupt):
        fit(tc.AR(), Y, draws=20, tune=0)


@pytest.mark.parametrize("model", [tc.AR(), tc.BDQMA()])
@pytest.mark.parametrize("name", ["draws", "tune", "chains"])
def test_a_count_beyond_its_limit_is_refused(model, name):
    for call in model.fit, model.forecast:
        with pytest.raises(tc.InputError, match=f"{name}.*at most"):
            call(Y, **{name: 10**9})


@pytest.mark.parametrize("kind", [tc.AR, tc.QRBMA, tc.TVPQR, tc.GPDPM, tc.BDQMA])
def test_lags_beyond_their_limit_are_refused(kind):
    with pytest.raises(tc.InputError, match=r"lags.*at most"):
        kind(lags=10**9)


@pytest.mark.parametrize("model", [tc.UCQR(), tc.BDQMA()])
def test_a_posterior_beyond_the_machines_memory_is_refused(model):
    with pytest.raises(tc.InputError, match=r"GB of memory.*Lower draws"):
        model.fit(Y, draws=1_000_000, chains=1000)


@only_on_linux
def test_a_limit_on_the_address_space_counts():
    import resource

    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (memory._in_use("VmSize") + 2**30, before[1]))
    try:
        with pytest.raises(tc.InputError, match=r"can spare 0\.[45]"):
            tc.UCQR().fit(Y, draws=5000)
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


@pytest.mark.parametrize("file", ["memory.max", "jobs/memory.max", "memory/memory.limit_in_bytes"])
def test_a_containers_limit_counts(file, tmp_path, monkeypatch):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("3048000\n")
    (tmp_path / "cgroup").write_text("0::/jobs/ours\n")
    (tmp_path / "status").write_text("VmRSS:\t 2000 kB\n")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN", tmp_path)
    assert memory.spare_bytes() == 500_000
