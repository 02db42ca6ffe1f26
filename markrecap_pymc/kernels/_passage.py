"""The likelihood of passages, with survival summed out and each missed time set by a score.

A score is standard normal beforehand. It picks a quantile of the missed time's distribution, given
the fish's other times and cut to the room between its neighbours (the construction of Geweke,
Hajivassiliou and Keane). What is left of the density is a weight, whose mean over the scores is
the fish's likelihood. So one kernel serves the sampler, the integrals and the imputed times.
"""

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.kernels._cholesky import factor, unfactor
from markrecap_pymc.kernels._jit import kernel
from markrecap_pymc.kernels._normal import LOG_ROOT_TAU, between

# What is multivariate normal: the logs of the times, the times, or the logs of the reaches' times.
LOG, PLAIN, REACH = range(3)
# What is returned: each entry's log weight, alone or with the gradient of their weighted sum, or
# that sum with its gradient.
VALUES, EACH, SUM = range(3)
# The columns of `facts`. LAST counts the lines up to a fish's last detection.
PATTERN, ROW, LAST, FOLLOWED = range(4)


@kernel
def weigh(
    z: Floats,
    q: Floats,
    p: Floats,
    mu: Floats,
    sigma: Floats,
    weight: Floats,
    entries: Ints,
    fish: Floats,
    facts: Ints,
    patterns: Ints,
    guide: Floats,
    settings: Ints,
) -> tuple[Floats, ...]:
    """Log weights, the gradients in the first five arguments, and each entry's times at the lines.

    Parameters
    ----------
    q, p
        (rows, m).
    entries
        (entries, 2): a fish, and where its scores begin in ``z``, one for each line that missed it.
        ``weight`` has one value an entry. Entries of one pattern are quickest side by side.
    fish
        (fish, 2, m): the days, and the normal variable at them; NaN where it was missed.
    patterns
        (patterns, 2, m): the lines, with those whose normal variable needs no quantile first; and
        for each line, the first at or after it that saw the fish, or -1.
    guide
        (2, m, m): for REACH, the centre and scale of the logit of the share that a reach takes
        of the time up to a later line. They change the weights, but not their mean.
    settings
        The form, whether ``q`` is daily, and what to return.
    """
    m, form, daily, mode = len(mu), settings[0], settings[1] == 1, settings[2]
    slopes = mode != VALUES
    values, times = np.zeros(len(entries)), np.empty((len(entries), m))
    by_z, by_q, by_p = np.zeros(len(z)), np.zeros(q.shape), np.zeros(p.shape)
    by_mu, by_sigma = np.zeros(m), np.zeros((m, m))
    root, by_root, tape = np.zeros((m, m)), np.zeros((m, m)), np.zeros((m, 7))
    y, e, inverse, share, dies = np.zeros(m), np.zeros(m), np.zeros(m), np.zeros(m), np.zeros(m)
    by_y, by_e, by_t, t, chi = (
        np.zeros(m),
        np.zeros(m),
        np.zeros(m + 1),
        np.zeros(m + 1),
        np.ones(m + 1),
    )
    order, following = np.zeros(m, np.int64), np.zeros(m, np.int64)
    logs = np.zeros((len(q), m, 3))
    for r in range(len(q)):
        for j in range(m):
            # A finite stand-in for log(0) keeps 0 times it at 0.
            logs[r, j, 0] = max(np.log(q[r, j]), -1e300)
            logs[r, j, 1], logs[r, j, 2] = np.log(p[r, j]), np.log1p(-p[r, j])
    pattern, known, missed, constant = -1, 0, 0, 0.0

    for n in range(len(entries)):
        i, at = entries[n, 0], entries[n, 1]
        row, last, followed = facts[i, ROW], facts[i, LAST], facts[i, FOLLOWED] == 1
        if facts[i, PATTERN] != pattern:
            if slopes and pattern >= 0:
                unfactor(by_root, order, root, by_sigma)
            pattern, missed, constant = facts[i, PATTERN], 0, 0.0
            for j in range(m):
                order[j], following[j] = patterns[pattern, 0, j], patterns[pattern, 1, j]
                missed += following[j] != j
            known = last if form == REACH else m - missed
            factor(sigma, order, root)
            for k in range(m):
                inverse[k] = 1 / root[k, k]
                constant += np.log(inverse[k]) - LOG_ROOT_TAU if k < known else 0.0

        # The times that were seen. t[j + 1] is the time at line j, and t[0] that of the release.
        value, mass = constant, 1.0
        for j in range(last):
            t[j + 1], y[j] = fish[i, 0, j], fish[i, 1, j]
            if form == REACH:
                if following[j] != j:
                    room, scale = fish[i, 0, following[j]] - t[j], guide[1, j, following[j]]
                    share[j] = 1 / (1 + np.exp(-guide[0, j, following[j]] - scale * z[at]))
                    t[j + 1] = t[j] + room * share[j]
                    value += np.log(room * share[j] * (1 - share[j]) * scale)
                    value += 0.5 * z[at] ** 2 + LOG_ROOT_TAU
                    at += 1
                y[j] = np.log(t[j + 1] - t[j])
            if form == REACH or (form == LOG and following[j] == j):
                value -= y[j]

        # Their density, and then the missed times in turn.
        for k in range(m):
            j, mean = order[k], mu[order[k]]
            for h in range(k):
                mean += root[k, h] * e[h]
            if k < known:
                e[k] = (y[j] - mean) * inverse[k]
                value -= 0.5 * e[k] * e[k]
                continue
            a, b = -np.inf, np.inf
            if form == PLAIN or (form == LOG and j > 0):
                a = ((y[j - 1] if j else 0.0) - mean) * inverse[k]
            if following[j] >= 0:
                b = (y[following[j]] - mean) * inverse[k]
            cut = between(z[at], a, b, slopes)
            e[k], mass, at = cut[0], mass * cut[1], at + 1
            y[j] = mean + root[k, k] * e[k]
            t[j + 1] = y[j] if form == PLAIN else np.exp(y[j]) + (t[j] if form == REACH else 0.0)
            for h in range(5):
                tape[k, h] = cut[h + 2]
            tape[k, 5], tape[k, 6] = a if a > -np.inf else 0.0, b if b < np.inf else 0.0

        # Alive up to the last detection, and then never seen again.
        for j in range(last):
            value += logs[row, j, 0] * (t[j + 1] - t[j] if daily else 1.0)
            value += logs[row, j, 1 if following[j] == j else 2]
        if followed:
            for j in range(m - 1, last - 1, -1):
                dies[j] = -np.expm1(logs[row, j, 0] * (t[j + 1] - t[j])) if daily else 1 - q[row, j]
                chi[j] = dies[j] + (1 - dies[j]) * (1 - p[row, j]) * chi[j + 1]
            mass *= chi[last]
        values[n] = value + np.log(mass) if mass > 0 else -np.inf
        for j in range(m):
            times[n, j] = t[j + 1]
        if not slopes:
            continue

        # The same steps backwards. by_q is in log q until the end.
        w = weight[n]
        for j in range(m):
            by_y[j] = by_e[j] = by_t[j + 1] = 0.0
        by_chi = w / chi[last]
        for j in range(m if followed else last):
            if j < last:
                by_log = w
                by_p[row, j] += w / (p[row, j] if following[j] == j else p[row, j] - 1)
            else:
                lives = by_chi * (1 - dies[j])
                by_log = lives * ((1 - p[row, j]) * chi[j + 1] - 1)
                by_p[row, j] -= lives * chi[j + 1]
                by_chi = lives * (1 - p[row, j])
            by_q[row, j] += by_log * (t[j + 1] - t[j] if daily else 1.0)
            if daily:
                by_t[j + 1] += by_log * logs[row, j, 0]
                by_t[j] -= by_log * logs[row, j, 0]
        for k in range(m - 1, -1, -1):
            j = order[k]
            if k < known:
                by_mean = (w * e[k] - by_e[k]) * inverse[k]
                by_y[j] -= by_mean
                by_root[k, k] += by_mean * e[k] - w * inverse[k]
            else:
                rate = 1.0 if form == PLAIN else t[j + 1] - (t[j] if form == REACH else 0.0)
                by_mean, at = by_y[j] + by_t[j + 1] * rate, at - 1
                by_value = by_e[k] + by_mean * root[k, k]
                by_a = (by_value * tape[k, 1] + w * tape[k, 3]) * inverse[k]
                by_b = (by_value * tape[k, 2] + w * tape[k, 4]) * inverse[k]
                by_z[at] += by_value * tape[k, 0]
                by_root[k, k] += by_mean * e[k] - by_a * tape[k, 5] - by_b * tape[k, 6]
                by_mean -= by_a + by_b
                if form == REACH:
                    by_t[j] += by_t[j + 1]
                elif j:
                    by_y[j - 1] += by_a
            by_mu[j] += by_mean
            for h in range(k):
                by_root[k, h] += by_mean * e[h]
                by_e[h] += by_mean * root[k, h]
        for j in range(last - 1 if form == REACH else -1, -1, -1):
            by_days = (by_y[j] - w) / (t[j + 1] - t[j])
            by_t[j + 1] += by_days
            by_t[j] -= by_days
            if following[j] != j:
                room, own, at = fish[i, 0, following[j]] - t[j], share[j], at - 1
                by_logit = by_t[j + 1] * room * own * (1 - own) + w * (1 - 2 * own)
                by_z[at] += by_logit * guide[1, j, following[j]] + w * z[at]
                by_t[j] += by_t[j + 1] * (1 - own) - w / room

    if slopes and pattern >= 0:
        unfactor(by_root, order, root, by_sigma)
    for r in range(len(q)):
        for j in range(m):
            by_q[r, j] = by_q[r, j] / q[r, j] if q[r, j] > 0 else 0.0
    if mode == SUM:
        result = np.zeros(1)
        for n in range(len(entries)):
            result[0] += weight[n] * values[n]
        values = result
    return values, by_z, by_q, by_p, by_mu, by_sigma, times
