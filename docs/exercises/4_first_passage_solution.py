# %% [markdown]
# # 4. First passage, by Rice and by Monte Carlo: worked solution
#
# The goal and the theory are in `4_first_passage.py`.

# %% [markdown]
# ## The histories
#
# The oscillator starts at rest, so we drop the first 20 s and keep the next 20 s. `x` has one
# history in each row. The limit counts upwards only.

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from checking import check

import stochastic
from models import oscillator_linear

omega, ratio, intensity = 2 * np.pi, 0.03, 0.002  # rad/s, share, m²/s³
level, duration = 0.02, 20.0  # m, s

study = oscillator_linear.study(period=1.0, damping=ratio, intensity=intensity, duration=40.0)
limit = stochastic.Limit(study.limits["x"].response, level, absolute=False)
study = replace(study, limits={"x": limit}, start=20.0)
simulation = stochastic.simulate(study, histories=3000, seed=1)
x = simulation.responses["x"]

plt.plot(simulation.time, x[x.max(axis=1) > level][:2].T, linewidth=0.8)
plt.axhline(level, color="red")
plt.gca().set(xlabel="Time, s", ylabel="Displacement, m", title="Two histories that fail")
plt.show()

# %% [markdown]
# ## Task 1: Rice's formula
#
# Find σ, the expected number of crossings N, and the probability that follows if they are
# independent.

# %% tags=["task"]
sigma = np.sqrt(intensity / (4 * ratio * omega**3))
expected = duration * omega / (2 * np.pi) * np.exp(-(level**2) / (2 * sigma**2))
by_rice = 1 - np.exp(-expected)
print(f"σ = {sigma:.5f} m, N = {expected:.3f}, P = {by_rice:.3f}")

# %%
rice = stochastic.rice(study).responses["x"]
check("standard deviation", sigma, x.std(), 0.02)
check("expected crossings", expected, rice.expected_crossings, 0.03)
check("probability by Rice", by_rice, rice.probability, 0.03)

# %% [markdown]
# ## Task 2: count the crossings
#
# Count in each row of `x` how often a value below the level is followed by one at or above it. What
# is the mean count? Is Rice right?

# %% tags=["task"]
counts = np.sum((x[:, :-1] < level) & (x[:, 1:] >= level), axis=1)
mean_count = counts.mean()
print(f"{mean_count:.3f} ± {counts.std() / np.sqrt(len(x)):.3f} crossings in a history")

# %% [markdown]
# He is: the count lies about two standard errors from N. The formula for ν is exact.

# %%
check("mean count", mean_count, rice.expected_crossings, 0.09)  # three standard errors

# %% [markdown]
# ## Task 3: count the failures
#
# What share of the histories reaches the level, and with what coefficient of variation? Can chance
# explain the gap to Task 1? Look at the figure above, and at a histogram of your counts.

# %% tags=["task"]
by_counting = np.mean(x.max(axis=1) >= level)
cov = np.sqrt((1 - by_counting) / (len(x) * by_counting))
print(f"P = {by_counting:.3f}, with a CoV of {cov:.1%}")
print(f"A history that crosses does so {counts[counts > 0].mean():.1f} times on average.")

number = np.arange(11)
independent = np.exp(-expected) * np.cumprod(np.r_[1, expected / number[1:]])  # Poisson's law
plt.bar(number, [np.mean(counts == n) for n in number], label="simulated")
plt.plot(number, independent, "o", color="red", label="if crossings were independent")
plt.gca().set(xlabel="Crossings in a history", ylabel="Share of the histories")
plt.legend()
plt.show()

# %% [markdown]
# The gap is many standard errors wide, so it is no accident. A lightly damped oscillator changes
# its amplitude slowly: once it has crossed, it tends to cross again in the next cycle. The same
# number of crossings thus falls on fewer histories. Rice's probability errs on the safe side here.
# It improves with more damping and a higher level, and it does not hold for a structure that yields
# or slides.

# %%
result = stochastic.first_passage(study, "mc", samples=20_000, seed=2)
check("probability by counting", by_counting, result["x"].probability, 0.1)

# %% [markdown]
# ## Task 4: the price of a rare event
#
# A bridge is to fail with P = 2e-4 at most. How many histories give that probability with a CoV of
# 10 %? How long would they take at one minute each? The check repeats such a study 10,000 times,
# with a loaded coin in the structure's place.

# %% tags=["task"]
needed = (1 - 2e-4) / (2e-4 * 0.1**2)
print(f"{needed:.0f} histories, or {needed / (60 * 24):.0f} days")

# %% [markdown]
# A CoV of 10 % takes about 100 failures, however rare they are. The next exercise gets them
# cheaper.

# %%
scatter = np.nan
if needed > 0:
    scatter = np.random.default_rng(1).binomial(int(needed), 2e-4, 10_000).std() / needed / 2e-4
check("CoV with that many histories", scatter, 0.1, 0.03)
