# %% [markdown]
# # 5. Spectral Importance Sampling, and how it misleads: worked solution
#
# The goal and the theory are in `5_importance.py`.

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from checking import check

import stochastic
from models import oscillator_plateau

rng = np.random.default_rng(1)

# %% [markdown]
# ## Task 1: one band
#
# Derive the weight of an amplitude that was drawn with the scale s. Use it to estimate P(ρ > 5)
# from 100,000 draws of `rng.rayleigh` with s = 3. How many failures would plain Monte Carlo have
# seen?


# %% tags=["task"]
def weight(rho, scale):
    return scale**2 * np.exp(-(rho**2) * (1 - 1 / scale**2) / 2)


rho = rng.rayleigh(3.0, 100_000)
tail = np.mean(weight(rho, 3.0) * (rho > 5))
print(f"P = {tail:.2e} from {np.sum(rho > 5)} failures; plain sampling expects {1e5 * tail:.1f}.")

# %%
check("mean weight", weight(rng.rayleigh(2.0, 100_000), 2.0).mean(), 1.0, 0.02)
check("P(ρ > 5)", tail, np.exp(-(5**2) / 2), 0.06)  # Rayleigh's tail in closed form

# %% [markdown]
# ## Task 2: why not widen every band?
#
# Write the weights' CoV as a function of an array of scales. Evaluate it for s = 1.5 in 1, 5 and 50
# bands. Then draw 10,000 motions' weights for 50 such bands. What is their mean, and what share of
# their sum does the largest hold?


# %% tags=["task"]
def weights_cov(scales):
    return np.sqrt(np.prod(scales**4 / (2 * scales**2 - 1)) - 1)


for bands in (1, 5, 50):
    print(f"{bands} bands: CoV = {weights_cov(np.full(bands, 1.5)):.3g}")
weights = weight(rng.rayleigh(1.5, (10_000, 50)), 1.5).prod(axis=1)
print(f"mean {weights.mean():.2g}; the largest holds {weights.max() / weights.sum():.0%}")

# %% [markdown]
# The scatter grows exponentially with the number of widened bands. The mean weight is still 1 in
# theory, but it rests on draws so rare that a sample hardly ever holds one. So the method widens
# only the few bands that matter.

# %% [markdown]
# The check runs the method on an oscillator whose spring's force stops growing at 10 mm. Its limit
# is 0.06 m. `result.diagnostics` tells which scales the method chose.

# %%
study = oscillator_plateau.study()
result = stochastic.first_passage(study, "sis", samples=30_000, seed=1)
print(result)

scales = np.array(result.diagnostics["scales"][0])
check("CoV of the weights", weights_cov(scales), result.diagnostics["weight_cov"], 1e-6)

plt.plot(result.diagnostics["omega"], scales, ".-")
plt.gca().set(xlabel="Circular frequency, rad/s", ylabel="Scale of the amplitude")
plt.show()

# %% [markdown]
# ## Task 3: too much of a good thing
#
# `stochastic.SpectralImportance(widening=...)` can take the place of `"sis"`. Run p = 0, 1 and 5
# with 10,000 histories and three seeds each. For each run, plot `result["x"].probability` with its
# `interval`, and print `effective_exceedances`: the number of equally weighted failures that would
# tell as much. Read `result.all_warnings` too.
#
# Average the three probabilities for the p that you trust most. The check knows the answer from ten
# million plain histories.

# %% tags=["task"]
runs = {}
for place, p in enumerate((0, 1, 5)):
    method = stochastic.SpectralImportance(widening=p)
    runs[p] = [stochastic.first_passage(study, method, samples=10_000, seed=s) for s in (1, 2, 3)]
    for shift, run in zip((-0.15, 0, 0.15), runs[p], strict=True):
        plt.plot([place + shift] * 2, run["x"].interval, color="grey")
        plt.plot(place + shift, run["x"].probability, "ko")
    print(f"p = {p}: effective failures", [round(r["x"].effective_exceedances) for r in runs[p]])
plt.axhline(4.78e-4, color="red", linestyle="--", label="ten million plain histories")
plt.xticks(range(3), ["p = 0", "p = 1", "p = 5"])
plt.gca().set(ylabel="P(x ≥ 0.06 m), with its 95 % interval", yscale="log")
plt.legend()
plt.show()

trusted = np.mean([run["x"].probability for run in runs[1]])
print(f"With p = 1, P(x ≥ 0.06 m) = {trusted:.2e}")
print("With p = 5:", runs[5][0].all_warnings[0])

# %% [markdown]
# p = 0 is plain Monte Carlo: sound, but it sees only a handful of failures. p = 1 gets about twenty
# effective ones for the same work. With p = 5 failures abound, yet one of them carries nearly all
# the weight, and the estimates scatter widely. Many failures are no sign of a good estimate: what
# counts is how many of them carry weight.

# %%
check("P(x ≥ 0.06 m)", trusted, 4.78e-4, 0.4)  # three standard errors

# %% [markdown]
# ## Task 4: the right answer to another question
#
# Bayer also tried random amplitudes in the most important bands only, with just random phases in
# the others. Run `stochastic.SpectralImportance(random_amplitudes=3)` with 30,000 histories, and
# plot `["x"].curve` beside that of `result`. A curve has `levels`, `probability`, and a 95 % band
# from `low` to `high`. Would you notice anything if you saw the new curve alone? What does
# `["x"].probability_at(0.045).value` give?
#
# The check uses plain Monte Carlo, on a motion that has random amplitudes in three bands only.

# %% tags=["task"]
method = stochastic.SpectralImportance(random_amplitudes=3)
three = stochastic.first_passage(study, method, samples=30_000, seed=1)
with_three = three["x"].probability_at(0.045).value
for label, run in (("all 50 bands", result), ("3 bands", three)):
    curve = run["x"].curve
    plt.semilogy(curve.levels, curve.probability, label=f"random amplitudes in {label}")
    plt.fill_between(curve.levels, curve.low, curve.high, alpha=0.3)
    print(f"{label}: P(x ≥ 0.045 m) = {run['x'].probability_at(0.045).value:.2g}")
plt.plot([0.04, 0.06], [1.41e-2, 4.78e-4], "ko", label="ten million plain histories")
plt.gca().set(xlabel="Level, m", ylabel="Probability of exceedance")
plt.gca().set(xlim=(0.01, 0.07), ylim=(1e-5, 2))
plt.legend()
plt.show()

# %% [markdown]
# The curve for three bands looks as sound as the other, but it falls ever further below it, by far
# more than its band allows. The sampling made no mistake, as the check shows. But fixing the other
# amplitudes changed the earthquake into one with lighter tails, and no weight undoes that. A
# confidence interval measures the luck of the draw, and says nothing about the model.

# %%
mixed = replace(study, motion=replace(study.motion, amplitudes=np.argsort(scales)[-3:]))
plain = stochastic.first_passage(mixed, "mc", samples=60_000, seed=2)
check("P(x ≥ 0.045 m) with three bands", with_three, plain["x"].probability_at(0.045).value, 0.4)
