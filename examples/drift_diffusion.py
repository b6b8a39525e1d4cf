"""Fit a drift-diffusion model to choices and response times, and plot both sides.

Evidence drifts in proportion to the strength of the stimulus, until it reaches the bound for the
right answer or that for the wrong one. The bounds collapse as time passes.

The data are synthetic, unless a CSV file is named that has the columns rt (seconds), coh (the
strength) and correct (1 or 0):

    python examples/drift_diffusion.py [FILE]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import firstpassage as fp

TRUTH = {"gain": 10.0, "bound": 1.1, "collapse": 0.8}
DELAY = 0.25


def decision(strength, gain: float, bound: float, collapse: float = 0.0) -> fp.ExitTime:
    process = fp.BrownianMotion(drift=gain * strength)
    if collapse == 0:
        return process.exit_time(0.0, -bound, bound)
    lower = fp.Barrier.from_function(lambda t: -bound * np.exp(-collapse * t))
    return process.exit_time(0.0, lower, fp.Barrier.from_function(lambda t: -lower(t)))


def simulate() -> pd.DataFrame:
    strength = np.repeat([0.032, 0.128, 0.256], 600)
    times, correct = decision(strength, **TRUTH).sample(seed=1)
    return pd.DataFrame({"rt": times + DELAY, "coh": strength, "correct": correct})


def plot(trials: pd.DataFrame, parameters: dict[str, float]) -> None:
    """Right answers above the axis and wrong ones below, for all strengths together."""
    shares = trials.coh.value_counts(normalize=True)
    law = decision(shares.index.to_numpy(), **{k: v for k, v in parameters.items() if k != "shift"})
    edges, t = np.linspace(0, trials.rt.max(), 41), np.linspace(0, trials.rt.max(), 300)
    _, ax = plt.subplots(layout="constrained")
    for sign, side, label in ((1, law.upper, "right"), (-1, law.lower, "wrong")):
        counts, _ = np.histogram(trials.rt[(trials.correct == 1) == (sign > 0)], edges)
        ax.stairs(sign * counts / (len(trials) * edges[1]), edges, fill=True, alpha=0.4)
        density = side.pdf(t[:, None] - parameters["shift"]) @ shares.to_numpy()
        ax.plot(t, sign * density, label=label)
    ax.set(xlabel="response time (s)", ylabel="density")
    ax.legend()
    plt.savefig("drift_diffusion.png", dpi=150)
    plt.close()


def main() -> None:
    trials = pd.read_csv(sys.argv[1]) if len(sys.argv) > 1 else simulate()
    if len(sys.argv) == 1:
        print(f"Synthetic data, from {TRUTH} and a shift of {DELAY}.\n")

    guess = {"gain": 5.0, "bound": 1.0, "shift": trials.rt.min() / 2}
    for title, extra in (("Fixed bounds", {}), ("Collapsing bounds", {"collapse": 0.3})):
        fit = fp.fit_passage_times(
            lambda **parameters: decision(trials.coh, **parameters),
            trials.rt,
            guess | extra,
            upper=trials.correct,
        )
        print(f"{title}: log likelihood {fit.log_likelihood:.3f}", fit.table(), "", sep="\n")
    plot(trials, fit.parameters)
    print("The plot is in drift_diffusion.png.")


if __name__ == "__main__":
    main()
