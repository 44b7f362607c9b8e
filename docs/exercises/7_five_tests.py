# %% [markdown]
# # 7. A characteristic value from five tests
#
# **Goal.** Turn a handful of test results into a value for design, and see what more tests are
# worth.
#
# ## Theory
#
# Design uses a *characteristic value*: the strength that only 5 % of all specimens fall short of.
# If the strength is normal, with a known mean μ and a known standard deviation σ, that is μ − 1.645
# σ.
#
# From n tests we know only their mean m and their standard deviation s (with n − 1 in the
# denominator). Both are uncertain: five specimens can lie close together by luck. The honest
# question is thus where the *next* specimen X will fall, given the tests. The answer is its
# *predictive distribution*. The ratio
#
#     (X − m) / (s √(1 + 1/n))
#
# follows Student's t distribution with n − 1 degrees of freedom, whatever μ and σ are. That
# distribution looks like the normal one with heavier tails, and tends to it as n grows. Its 5 %
# fractile gives the characteristic value in the form m − k_n s.
#
# A strength cannot be negative, so it is often taken as *lognormal*: all of the above then holds
# for its logarithm.

# %% [markdown]
# ## The tests
#
# These are the sliding forces of five friction dampers. The numbers are made up.

# %%
import matplotlib.pyplot as plt
import numpy as np
from checking import check
from scipy import stats

from stochastic import reliability

results = np.array([9.62, 10.41, 9.88, 10.57, 9.35])  # MN
rng = np.random.default_rng(1)

plt.figure(figsize=(6, 1.5), layout="constrained")
plt.plot(results, np.zeros(5), "o")
plt.gca().set(xlabel="Sliding force, MN", xlim=(8, 12), yticks=[])
plt.show()

# %% [markdown]
# ## Task 1: the tempting mistake
#
# Suppose that every laboratory took m − 1.645 s from its five tests. Simulate 200,000 laboratories:
# draw five standard normal results for each, and then a sixth specimen. What share of the sixth
# specimens falls below the laboratory's value? It ought to be 5 %.

# %% tags=["task"]
share = np.nan

# %%
check("share that falls short", share, stats.t(4).cdf(-1.645 / np.sqrt(1.2)), 0.03)

# %% [markdown]
# ## Task 2: the right factor
#
# Write k_n as a function of n. `stats.t(degrees).ppf(0.05)` gives the fractile of Student's
# distribution. Put k₅ into your simulation: is the promise kept now? The check uses table D.1 of
# the Eurocode EN 1990.


# %% tags=["task"]
def factor(n):
    return np.nan


# %%
check("k for 3, 5 and 10 tests", [factor(n) for n in (3, 5, 10)], [3.37, 2.33, 1.92], 0.003)

# %% [markdown]
# ## Task 3: the dampers
#
# Find the characteristic sliding force, once for a normal and once for a lognormal strength. Plot
# the predictive density over the normal density with μ = m and σ = s. Where do they differ?

# %% tags=["task"]
values = {"normal": np.nan, "lognormal": np.nan}  # in MN

# %%
for kind, value in values.items():
    found = reliability.characteristic_value(results, distribution=kind)
    check(f"characteristic value, {kind}", value, found.value, 1e-3)

# %% [markdown]
# ## Task 4: would more tests pay?
#
# Suppose that further tests left m and s as they are. Plot the normal characteristic value against
# n from 3 to 50. By how many per cent would it rise with ten tests in place of five? And with
# endless testing?

# %% tags=["task"]
gain = np.nan  # with ten tests, in per cent

# %%
by_tests = reliability.characteristic_value(results).by_tests
check("gain from ten tests", gain, 100 * (by_tests[10] / by_tests[5] - 1), 0.02)
