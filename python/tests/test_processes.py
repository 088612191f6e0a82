"""Pickles, threads, signals, panics and the command."""

import json
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import fluidcert
from fluidcert import _native

# Far more runs than could ever end, so only a signal or a timeout ends this call.
ENDLESS = {"formula": "P=? [ F<=5 I ]", "start": "S", "size": 1000, "runs": 2**50}

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and fork")


def copied(value):
    return pickle.loads(pickle.dumps(value))


def test_a_pickled_model_needs_none_of_its_files(tmp_path):
    spec = (
        '(parameters: {"k": (csv: "k.csv")}, states: {"A": 1}, transitions: [(rules: ["A ->"], rate: "k[1]*k[2]*A")])'
    )
    (tmp_path / "spec.ron").write_text(spec)
    (tmp_path / "k.csv").write_text("0.5\n2\n")
    model = fluidcert.load(tmp_path / "spec.ron").set({"k[1]": 3})
    saved = pickle.dumps(model)
    for path in list(tmp_path.iterdir()):
        path.unlink()
    assert pickle.loads(saved).flow(1) == model.flow(1)


def test_every_result_and_error_pickles(decay):
    formula = "P>0.5 [ F<=1 B ]"
    report = decay.report(formula, start="A")
    results = [
        decay.set(k="0.5..1").check(formula, map=True),
        decay.check("A > 0.5", over=(0, 1)),
        decay.flow(over=(0, 1)),
        decay.curve(flow=(0, 1), points=2),
        decay.simulate(formula, size=1, runs=5),
        report,
        report.certificate.verify(),
    ]
    assert copied(results) == results and repr(copied(results)) == repr(results)
    with pytest.raises(fluidcert.InputError) as raised:
        decay.set(q=1)
    error = copied(raised.value)
    assert (type(error), str(error), vars(error)) == (fluidcert.InputError, str(raised.value), vars(raised.value))


def test_threads_share_a_model(decay):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(decay.flow, range(8))) == [decay.flow(time) for time in range(8)]


def test_a_timeout_gives_what_there_is(sirs):
    estimates = sirs.simulate(**ENDLESS, timeout=2)
    assert estimates.status == "open" and estimates[0].runs < 2**50


@posix
def test_ctrl_c_stops_a_call_that_has_released_the_gil(python, root):
    # The timer's thread can send the signal only if the call lets it run. The runs are over once no CPU time is used.
    script = f"""
import signal, threading, time, fluidcert
model = fluidcert.load({str(root / "specs/sirs.ron")!r})
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    model.simulate(**{ENDLESS})
except KeyboardInterrupt:
    used = 0
    while time.process_time() - used > 0.005:
        used = time.process_time()
        time.sleep(0.3)
    print(model.check(property="outbreak").verdict)
"""
    assert python("-c", script).stdout == "true\n"


@posix
def test_a_forked_child_works_after_its_parent_has(python, root):
    script = f"""
import multiprocessing, fluidcert
model = fluidcert.load({str(root / "specs/sirs.ron")!r})
def work(_):
    return model.check("P=? [ F<=5 I ]", timeout=20), model.simulate("P=? [ F<=1 I ]", size=100, runs=500, timeout=20)
here = work(0)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map(work, [0]) == [here], here[0].status)
"""
    assert python("-c", script).stdout == "True holds\n"


def test_a_panic_is_an_exception(decay):
    with pytest.raises(fluidcert.InternalError):
        _native.panic()
    assert decay.check("A", start="A")


def test_the_command_has_its_output_and_its_exit_codes(python, root, sirs):
    spec = (root / "specs/sirs.ron").read_text()
    ran = python("-m", "fluidcert", "check", "-", "--formula", "P>0.95 [ F<=5 I ]", "--json", input=spec)
    assert ran.returncode == 1
    assert json.loads(ran.stdout) == json.loads(sirs.check("P>0.95 [ F<=5 I ]").to_json())
    assert python("-m", "fluidcert", "--version").stdout == f"fluidcert {fluidcert.__version__}\n"
