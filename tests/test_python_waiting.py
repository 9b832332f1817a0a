"""While a loop waits, other threads run and signals are handled."""

import concurrent.futures
import signal
import socket
import subprocess
import sys

import pytest
from conftest import AMPLE, CONTROLLERS, eventually

import fbrs

STATE = [0, 0, 0, 0.26, 0.52, -0.35]


def is_stepping(loop):
    """Whether another thread is in a step."""
    try:
        loop.step(STATE, budget=1e-6)
    except fbrs.InvalidError as error:
        return "under way" in str(error)
    return False


def step_in_turn(loop):
    while True:
        try:
            return loop.step(STATE)
        except fbrs.InvalidError:
            pass


@pytest.mark.parametrize("ending", ["reply", "close"])
def test_another_thread_runs_during_a_step_and_may_read_or_close_the_loop(serve, ending):
    server = serve()
    loop = fbrs.Loop("spacecraft", server.url, budget=AMPLE, patience=AMPLE)
    server.freeze()
    with concurrent.futures.ThreadPoolExecutor() as threads:
        waiting = threads.submit(step_in_turn, loop)
        eventually("the step is under way", lambda: is_stepping(loop))
        assert (loop.description.name, loop.server) == ("spacecraft", server.url)
        if ending == "reply":
            server.thaw()
            assert waiting.result().source == "optimum"
        else:
            loop.close()
            assert isinstance(waiting.exception(), fbrs.ClosedError)


def python(script):
    # A shell may have started these tests with Ctrl-C ignored.
    preamble = "import signal, sys, fbrs\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
    command = [sys.executable, "-u", "-c", preamble + script]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def test_ctrl_c_ends_the_wait_for_a_reply_and_the_loop_goes_on(serve):
    server = serve()
    rig = python(f"""
import threading
loop = fbrs.Loop("spacecraft", "{server.url}", budget=3600, patience=3600)
print("open")
sys.stdin.readline()
def announce():
    while sys._current_frames()[threading.main_thread().ident].f_code.co_name != "step":
        pass
    print("waiting")
try:
    threading.Thread(target=announce).start()
    loop.step({STATE})
except KeyboardInterrupt:
    print("interrupted", loop.input)
sys.stdin.readline()
print(loop.step({STATE}).source)
""")
    assert rig.stdout.readline() == "open\n"
    server.freeze()
    print(file=rig.stdin, flush=True)
    assert rig.stdout.readline() == "waiting\n"
    rig.send_signal(signal.SIGINT)
    assert rig.stdout.readline() == "interrupted [0. 0. 0.]\n"
    server.thaw()
    assert rig.communicate("\n", AMPLE)[0] == "optimum\n"


def test_ctrl_c_ends_the_wait_for_a_server_to_open_the_loop():
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        rig = python(f"fbrs.Loop('f16', '127.0.0.1:{deaf.getsockname()[1]}', open_timeout=3600)")
        deaf.settimeout(AMPLE)
        with deaf.accept()[0]:
            rig.send_signal(signal.SIGINT)
            assert rig.wait(AMPLE) == -signal.SIGINT


def test_a_forked_child_cannot_step_and_leaves_its_parents_loop_alone(url):
    rig = python(f"""
import os
loop = fbrs.Loop("spacecraft", "{url}", budget={AMPLE})
if os.fork() == 0:
    try:
        loop.step({STATE})
    except fbrs.ClosedError:
        sys.exit()
    sys.exit(1)
print(os.wait()[1], loop.step({STATE}).source, loop.reconnections)
""")
    assert rig.communicate(timeout=AMPLE)[0] == "0 optimum 0\n"


def test_ctrl_c_in_a_short_step_keeps_the_move_limit_for_the_rig(serve):
    server = serve()
    loop = fbrs.Loop(CONTROLLERS / "slide.toml", server.url, budget=AMPLE, patience=AMPLE)
    applied = loop.step([0, 0], 4).input
    server.freeze()
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        signal.setitimer(signal.ITIMER_REAL, 0.02)
        loop.step([0, 0], budget=0.09)
    signal.signal(signal.SIGALRM, previous)
    assert loop.input == applied
    assert loop.step([0, 0], budget=0.001).input == pytest.approx(applied + 0.1)


def test_a_first_step_imports_nothing_that_ctrl_c_could_break():
    script = """
import builtins, fbrs, numpy
loop = fbrs.Loop.local("spacecraft")
state = numpy.zeros(6)
def interrupted(*_):
    raise KeyboardInterrupt
builtins.__import__ = interrupted
print(loop.step(state).source)
loop.close()
try:
    loop.step(state)
except fbrs.ClosedError:
    print("closed")
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "optimum\nclosed\n"
