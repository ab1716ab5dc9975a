"""What a user sees while waiting, and what Ctrl-C does."""

import _thread
import io
import sys
import threading
from signal import SIGINT, default_int_handler
from signal import signal as set_handler
from types import SimpleNamespace

import pytest

import netsociality as ns
from netsociality import _progress
from netsociality._threads import as_they_come, in_threads, made_ahead, stop_if_abandoned
from tests.support import quick_fit, run_python


@pytest.fixture
def _ctrl_c():
    """A shell's background job starts with Ctrl-C ignored, and the fit would never end."""
    inherited = set_handler(SIGINT, default_int_handler)
    yield
    set_handler(SIGINT, inherited)


@pytest.mark.usefixtures("_ctrl_c")
def test_ctrl_c_stops_the_chains_and_writes_nothing(karate):
    before = set(threading.enumerate())
    model = ns.SocialityModel(karate)
    quick_fit(model, annotate=False)
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        model.fit("mcmc", warmup=10**12, progress=False)
    for thread in set(threading.enumerate()) - before:
        if not thread.daemon:
            thread.join(60)
            assert not thread.is_alive()
    assert "sociality" not in karate.nodes[0]


def test_progress_goes_to_standard_error(karate, capsys):
    quick_fit(ns.SocialityModel(karate), progress=False)
    assert capsys.readouterr() == ("", "")
    quick_fit(ns.SocialityModel(karate), progress=True)
    printed = capsys.readouterr()
    assert (printed.out, "Sampling" in printed.err) == ("", True)


def closed_stream():
    (stream := io.StringIO()).close()
    return stream


@pytest.mark.parametrize("progress", [True, "auto", False])
@pytest.mark.parametrize(
    "stream",
    [None, closed_stream(), SimpleNamespace(write=len), SimpleNamespace(write=len, flush=list)],
)
def test_a_fit_needs_no_real_standard_error(karate, monkeypatch, stream, progress):
    monkeypatch.setattr(sys, "stderr", stream)
    for method in ("vi", "mcmc"):
        assert quick_fit(ns.SocialityModel(karate), method, progress=progress).sociality[33] > 0


@pytest.fixture
def _slow_calls(monkeypatch):
    """Each stage is drawn as it starts, as if the call had already lasted long enough."""
    line = _progress._Line
    monkeypatch.setattr(_progress, "_Line", lambda setting: line(bool(setting)))


CALLS = {
    "Reading": lambda graph, post: ns.SocialityModel(graph),
    "Scoring pairs": lambda graph, post: post.waic(),
    "Replicating": lambda graph, post: post.check(3),
    "Predicting": lambda graph, post: post.predict([(0, 9)]),
    "Clustering": lambda graph, post: post.coclustering(),
    "Ranking": lambda graph, post: post.ranks(),
    "Saving": lambda graph, post: post.save("club.posterior"),
    "Plotting": lambda graph, post: post.plot.intervals(),
}


@pytest.mark.usefixtures("_slow_calls")
@pytest.mark.parametrize("description", CALLS)
def test_a_slow_call_says_what_it_is_doing(karate, post, capsys, description):
    CALLS[description](karate, post)
    printed = capsys.readouterr()
    assert (printed.out, description in printed.err) == ("", True)


@pytest.mark.usefixtures("_slow_calls")
def test_a_silent_call_keeps_the_calls_inside_it_silent(karate, capsys):
    models = {link: ns.SocialityModel(karate, link=link) for link in ("probit", "logit")}
    capsys.readouterr()
    ns.compare(models, progress=False)
    assert capsys.readouterr() == ("", "")


def test_a_call_is_silent_until_it_has_lasted(post, capsys, monkeypatch):
    monkeypatch.setattr(_progress, "QUIET_SECONDS", 3600)
    post.waic()
    assert capsys.readouterr() == ("", "")


def test_the_line_is_drawn_while_the_work_is_busy(monkeypatch):
    drawn = threading.Event()
    stream = SimpleNamespace(write=lambda text: "Waiting" in text and drawn.set(), flush=list)
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(_progress, "_REDRAW_SECONDS_IN_A_LOG", 0.01)
    assert _progress.may_be_slow("Waiting")(drawn.wait)(60)


@pytest.mark.slow
def test_the_environment_can_silence_every_call():
    code = """
import io, sys
from netsociality._progress import progress_bar
sys.stderr = io.StringIO()
with progress_bar(True, "Working", 3, "step"):
    pass
print(len(sys.stderr.getvalue()))
"""
    assert run_python(code, TQDM_DISABLE="1") == "0"


@pytest.mark.parametrize("caller_compiles", [True, False])
@pytest.mark.slow
def test_a_first_fit_says_that_it_compiles_and_ctrl_c_ends_that(tmp_path, caller_compiles):
    code = f"""
import _thread, signal, sys, threading, time, networkx as nx, netsociality as ns
from netsociality.backends.collapsed.mcmc.chain import Chain
from netsociality.backends.collapsed.mcmc.sweeps import plain_sweeps

def late_on_one_thread(*arguments, advance=Chain.advance):
    if (threading.current_thread() is threading.main_thread()) != {caller_compiles}:
        time.sleep(0.1)
    advance(*arguments)

Chain.advance = late_on_one_thread

class Impatient:
    has_pressed = False
    def write(self, text):
        if "Sampling (compiling" in text and not self.has_pressed:
            self.has_pressed = True
            _thread.interrupt_main()
    def flush(self): pass
    def isatty(self): return True

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.stderr, graph = Impatient(), nx.karate_club_graph()
try:
    ns.SocialityModel(graph).fit("mcmc", progress=True, threads=2)
except KeyboardInterrupt:
    for thread in threading.enumerate()[1:]:
        thread.daemon or thread.join()
    print(plain_sweeps.signatures, "sociality" in graph.nodes[0])
"""
    assert run_python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "[] False"


@pytest.mark.slow
def test_ctrl_c_inside_a_finaliser_of_the_compiler_ends_the_fit(tmp_path):
    code = """
import signal, networkx as nx, netsociality as ns
from llvmlite.binding.ffi import ObjectRef

presses, graph = [signal.SIGINT], nx.karate_club_graph()
model = ns.SocialityModel(graph)

def interrupted(self, finalise=ObjectRef.__del__):
    finalise(self)
    if presses:
        signal.raise_signal(presses.pop())

signal.signal(signal.SIGINT, signal.default_int_handler)
ObjectRef.__del__ = interrupted
try:
    model.fit("mcmc", threads=1)
except KeyboardInterrupt:
    print(signal.getsignal(signal.SIGINT).__name__, "sociality" in graph.nodes[0])
"""
    assert run_python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "default_int_handler False"


@pytest.mark.parametrize("threads", [1, 3])
def test_threads_keep_the_order_of_their_tasks(threads):
    tasks, squares = [(k, 2) for k in range(20)], [k * k for k in range(20)]
    assert in_threads(threads, pow, tasks) == squares
    assert list(as_they_come(threads, pow, tasks)) == squares
    assert list(made_ahead(threads, squares)) == squares


def test_one_failure_ends_the_other_threads():
    started, ended = threading.Event(), threading.Event()

    def work(fails):
        if fails:
            started.wait(60)
            raise ZeroDivisionError
        started.set()
        try:
            while True:
                stop_if_abandoned()
        finally:
            ended.set()

    with pytest.raises(ZeroDivisionError):
        in_threads(2, work, [(False,), (True,)])
    assert ended.wait(60)
