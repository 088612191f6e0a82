#!/usr/bin/env python3
"""Compares the time of fluidcert's proved answers with that of SciPy's unproved ones.

usage: benches/compare_scipy.py target/release/fluidcert [REPEATS] [cpu]

fluidcert is timed from the start of its process to its end. SciPy's faster solver is timed after its imports, at a
relative tolerance of 1e-10. The two alternate, the medians are printed, and the answers must agree.
With `cpu`, both are timed by the processor time of all their threads, which suits a busy machine.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

Vector = NDArray[np.float64]
Field = Callable[[float, Vector], Vector]
ROOT = Path(__file__).resolve().parent.parent


@dataclass
class Workload:
    """A question for both programs. `entry` is the place of fluidcert's answer in SciPy's, if it has one."""

    name: str
    arguments: list[str]
    field: Field
    start: list[float]
    horizon: float
    entry: int | None
    method: Literal["LSODA", "DOP853"] = "LSODA"


def clients_and_one_client(speed: float) -> Field:
    """The eight populations, and then a client's chance of each of Crq, Cw, Ct and having timed out."""

    def field(_: float, x: Vector) -> Vector:
        asking, waiting, recovering, thinking, free, busy, ready, logging, p_ask, p_wait, p_think, _p = x
        requests = min(asking, free)
        replies = speed * min(waiting, ready)
        p_requests = p_ask * requests / asking
        p_replies = p_wait * replies / waiting if waiting > 0 else 0.0
        return np.array(
            [
                thinking + speed * recovering - requests,
                requests - replies - waiting / 100,
                waiting / 100 - speed * recovering,
                replies - thinking,
                10 * logging - requests,
                requests - busy / 10 - busy / 200,
                busy / 10 - replies - ready / 200,
                replies + (busy + ready) / 200 - 10 * logging,
                p_think - p_requests,
                p_requests - p_replies - p_wait / 100,
                p_replies - p_think,
                p_wait / 100,
            ]
        )

    return field


def epidemic(_: float, x: Vector) -> Vector:
    susceptible, infected, immune = x
    infections = 3 * susceptible * infected
    return np.array([immune / 5 - infections, infections - infected, infected - immune / 5])


def rock_paper_scissors(_: float, x: Vector) -> Vector:
    rock, scissors, paper = x
    return np.array([rock * (scissors - paper), scissors * (paper - rock), paper * (rock - scissors)])


def queue_tails(_: float, x: Vector) -> Vector:
    padded = np.concatenate(([1.0], x, [0.0]))
    return np.asarray(0.9 * (padded[:-2] ** 2 - x**2) + padded[2:] - x)


def birth_and_death(up: Vector, down: Vector) -> Vector:
    """The drift of a ladder, given the fluxes from each rung but the last, and from each but the first."""
    return np.asarray(-np.diff(up - down, prepend=0.0, append=0.0))


def shortest_queue(_: float, x: Vector) -> Vector:
    at_least = np.cumsum(x[::-1])[::-1]
    return birth_and_death(-0.9 * np.diff(at_least**2), x[1:])


def stations(_: float, x: Vector) -> Vector:
    return birth_and_death((30 - np.arange(x.size) @ x) * x[:-1], x[1:])


def back_off() -> Field:
    attempts = np.array([[8 / 15, 8 / 3, *(32 * 0.8**k for k in range(1, 20))], [1 / 3, *[20] * 20]])

    def field(_: float, x: Vector) -> Vector:
        tries = attempts * x.reshape(2, -1)
        sent = tries * np.exp(-tries.sum())
        drift = np.roll(tries - sent, 1, axis=1) - tries
        drift[:, 0] += sent.sum(axis=1)
        return np.asarray(drift.ravel())

    return field


def age_groups() -> Workload:
    people = 1e4 * np.array([41, 38, 52, 73, 89, 84, 70, 86, 95, 63, 69, 72, 57, 35, 27, 43])
    table = np.genfromtxt(ROOT / "benches/specs/contacts.csv", delimiter=",")
    transmission = 0.03 * table[1:, 1:] / people

    def field(t: float, x: Vector) -> Vector:
        susceptible, exposed, ill, _ = x.reshape(4, -1)
        mixing = 1 if t < 60 or t >= 150 else 0.3 if t < 120 else 0.6
        infections = mixing * susceptible * (transmission @ ill)
        return np.concatenate([-infections, infections - exposed / 6.4, exposed / 6.4 - ill / 7, ill / 7])

    start = [*(people - 100), *[0.0] * 16, *[100.0] * 16, *[0.0] * 16]
    return Workload("ages", ["flow", "benches/specs/ages.ron", "--at", "400"], field, start, 400, 0)


def cache(items: int, horizon: int) -> Workload:
    popularity = np.arange(1, items + 1) ** -0.5
    popularity /= popularity.sum()
    size = 3 * items // 10

    def field(_: float, x: Vector) -> Vector:
        lists = x.reshape(3, -1)
        net = popularity * lists[:2] - (lists[:2] @ popularity / size)[:, None] * lists[1:]
        return np.concatenate([-net[0], net[0] - net[1], net[1]])

    first = np.repeat([0, 1, 2], [items - 2 * size, size, size])
    start = [float(own == level) for level in range(3) for own in first]
    arguments = ["flow", "specs/cache.ron", "--at", str(horizon), f"--set=n={items}"]
    return Workload(f"cache {items}", arguments, field, start, horizon, 0, "LSODA" if items < 100 else "DOP853")


def large_workloads() -> list[Workload]:
    bikes = ["flow", "specs/bikes.ron", "--at", "100", "--set=K=50", "--set=bikes=30"]
    stage_zero = [0.5, *[0.0] * 20]
    return [
        Workload("queues", ["flow", "benches/specs/queues.ron", "--at", "200"], shortest_queue, [1, *[0] * 20], 200, 0),
        Workload("backoff", ["flow", "benches/specs/backoff.ron", "--at", "50"], back_off(), 2 * stage_zero, 50, 0),
        Workload("bikes", bikes, stations, [float(k == 30) for k in range(51)], 100, 0),
        age_groups(),
        cache(20, 1000),
        cache(100, 1000),
        cache(1000, 50),
    ]


def workloads() -> list[Workload]:
    ask = ["check", "specs/client-server.ron", "--from", "Crq", "--formula"]
    flat = [*ask, "P=? [ F<=250 timeout ]"]
    nested = [*ask, "P=? [ F<=50 P<0.167 [ F<=50 timeout ] ]", "--width", "1e-7"]
    stiff = [*flat, *(f"--set={rate}=1e5" for rate in ("k_w", "k_rp", "k_rc"))]
    start = [2 / 3, 0, 0, 0, 1 / 3, 0, 0, 0, 1, 0, 0, 0]
    return [
        Workload("client-server", flat, clients_and_one_client(100), start, 250, 11),
        Workload("stiff", stiff, clients_and_one_client(1e5), start, 250, 11),
        Workload("nested", nested, clients_and_one_client(100), start, 250, None),
        Workload("sirs", ["flow", "specs/sirs.ron", "--at", "1000"], epidemic, [0.99, 0.01, 0], 1000, 0),
        Workload("cycle", ["flow", "specs/cycle.ron", "--at", "100"], rock_paper_scissors, [0.5, 0.3, 0.2], 100, 0),
        Workload("tails", ["flow", "benches/specs/tails.ron", "--at", "100"], queue_tails, [0.0] * 20, 100, 0),
    ]


def processor_time() -> float:
    """Of this process and of those that it has waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def prove(program: str, work: Workload, clock: Callable[[], float]) -> tuple[float, float]:
    """fluidcert's time, and the lower end of its first enclosure."""
    began = clock()
    text = subprocess.run([program, *work.arguments, "--json"], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    seconds = clock() - began
    output = json.loads(text)
    first = next(iter(output["states"].values())) if "states" in output else output["results"][0]["value"]
    return seconds, float(first["lo"])


def approximate(work: Workload, clock: Callable[[], float]) -> tuple[float, Vector]:
    """SciPy's time, and its last state."""
    began = clock()
    solution = solve_ivp(work.field, (0.0, work.horizon), work.start, method=work.method, rtol=1e-10, atol=1e-13)
    return clock() - began, np.asarray(solution.y[:, -1], dtype=np.float64)


def main(program: str, repeats: str = "21", timing: str = "wall") -> None:
    clock = processor_time if timing == "cpu" else time.perf_counter
    print(f"{'':14} {'fluidcert':>10} {'SciPy':>10} {'ratio':>6}")
    for work in workloads() + large_workloads():
        runs = [(prove(os.path.abspath(program), work, clock), approximate(work, clock)) for _ in range(int(repeats))]
        (_, proved), (_, state) = runs[0]
        if work.entry is not None and abs(proved - state[work.entry]) > 1e-7 * max(1, proved):
            sys.exit(f"{work.name}: fluidcert gives {proved} and SciPy gives {state[work.entry]}")
        ours = statistics.median(run[0][0] for run in runs)
        theirs = statistics.median(run[1][0] for run in runs)
        print(f"{work.name:14} {ours * 1e3:7.1f} ms {theirs * 1e3:7.1f} ms {ours / theirs:6.2f}")


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
