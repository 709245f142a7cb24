"""Holds an archive against the simulator's ledger. Every finding is one line of text."""

from collections import Counter

import numpy as np

import shockflux
from dsp.flags import INVALIDATING
from service.archive.verifying import find_damage
from tests.faults.senders import CUT_SECONDS

_FLUX_TOLERANCE = 0.01  # of the peak, on the mean of each unflagged stretch


def audit(folder, ledger, careless, receipts, continuous):
    """`careless` streams were sent once and never again, so their shots may have gaps, if listed."""
    paths = sorted(folder.glob("shot-*.zarr"))
    findings = [str(damage) for path in paths for damage in find_damage(path)]
    if findings:
        return findings, Counter()
    shots = [shockflux.open_shot(path) for path in paths]
    if [shot.number for shot in shots] != list(range(1, len(shots) + 1)):
        findings.append(f"shot numbers skip or repeat: {[shot.number for shot in shots]}")

    figures, unclaimed = Counter(shots=len(shots)), {shot.number for shot in shots}
    for sent in ledger.shots:
        # A level trigger fires a little after the simulated one.
        found = [
            shot for shot in shots if abs(shot.trigger_ns - sent.trigger_ns) <= (5e6 if continuous else 1)
        ]
        unclaimed -= {shot.number for shot in found}
        is_careless = sent.stream_id in careless
        acknowledged = any(stream == sent.stream_id for stream, _ in receipts)
        if len(found) > 1 or (not found and (acknowledged or not is_careless)):
            findings.append(f"simulated shot {sent.shot.number} is in the archive {len(found)} times")
        for shot in found:
            problems = _check_shot(shot, sent, ledger, receipts, is_careless, continuous, figures)
            findings += [f"shot {shot.number}: {problem}" for problem in problems]
    return findings + [f"shot {number} was never fired" for number in sorted(unclaimed)], figures


def _check_shot(shot, sent, ledger, receipts, is_careless, continuous, figures):
    whole = True
    for name, truth in sent.shot.truth.items():
        stored = receipts.get((sent.stream_id, name), [])
        if name not in shot.channels:
            whole = False
            if stored:
                yield f"{name} was acknowledged and is lost"
            continue
        record, pieces = shot.raw(name), ledger.records[sent.stream_id, name]
        origin = next(each for each in ledger.shots if each.stream_id == sent.stream_id)
        began = (origin.trigger_ns - shot.trigger_ns) / 1e9 + pieces[0].t0
        first = round((record.t0 - began) * record.sample_rate)
        all_sent = ledger.samples(sent.stream_id, name)
        expected, samples = all_sent[first : first + len(record)], record.samples
        missing = np.ma.getmaskarray(samples)
        if len(expected) != len(samples) or np.any(samples.data[~missing] != expected[~missing]):
            yield f"{name} holds samples that were not sent"
            continue
        if continuous and len(record) < CUT_SECONDS * record.sample_rate:
            yield f"{name} is shorter than the rig asks for"
        held = np.zeros(len(all_sent), bool)
        held[first : first + len(record)] = ~missing
        whole &= bool(not missing.any() if continuous else held.all())
        if not continuous and not all(held[low:high].all() for low, high in stored):
            yield f"{name} lacks samples that were acknowledged"
        figures.update(samples=int((~missing).sum()), listed_missing=int(missing.sum()))
        shift = (shot.trigger_ns - sent.trigger_ns) / 1e9
        yield from _check_flux(shot, name, record, missing, truth, shift)
    figures.update(incomplete=not shot.complete, with_late_samples=bool(shot.late))
    if shot.complete != whole:
        yield f"calls itself {'complete' if shot.complete else 'incomplete'} and is not"
    if not (whole or is_careless):
        yield "is incomplete, although a Publisher sent it"


def _check_flux(shot, name, record, missing, truth, shift):
    if not shot.reductions or name not in shot.summary["channels"]:
        yield f"{name} has no result"
        return
    result = shot[name]
    flux, flags = np.asarray(result.heat_flux), np.asarray(result.flags)
    if len(flux) != len(record):
        yield f"the latest result of {name} leaves late samples out"
        return
    if not np.all(flags[np.logical_or.accumulate(missing)] & shockflux.Flag.GAP):
        yield f"{name} is not flagged after a gap"
    true = truth.flux.mean(record.time + shift, 1 / record.sample_rate)
    trusted = flags & int(INVALIDATING) == 0
    if not missing.any() and record.complete and not trusted.all():
        yield f"{name} is flagged {np.bitwise_or.reduce(flags)} for no cause"
    error = np.where(trusted, flux - true, 0.0)[: len(flux) // 50 * 50].reshape(-1, 50).mean(axis=1)
    if not np.all(np.abs(error) <= _FLUX_TOLERANCE * np.abs(true).max(initial=1e5)):
        yield f"the flux of {name} is wrong by {np.abs(error).max():.3g} W/m² with no flag"
