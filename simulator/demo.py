"""The rig and the tube of `shockflux demo`."""

from dataclasses import replace
from pathlib import Path

from service.rig.loading import load_rig
from service.rig.model import Rig
from simulator.daq import TYPICAL, Daq
from simulator.simulation import Simulation
from simulator.tube import Conditions

DEMO_RIG = Path(__file__).with_name("demo.toml")


def demo_rig() -> Rig:
    return load_rig(DEMO_RIG)


def demo_simulation(seed: int = 0, interval: float | None = None, daq: Daq = TYPICAL) -> Simulation:
    """Like a real tube, it slows the shock a little and never repeats a shot exactly."""
    rig = demo_rig()
    conditions = replace(Conditions.of(rig), attenuation=0.01, mach_scatter=0.04)
    return Simulation(rig, conditions, daq, seed=seed, interval=interval)
