"""The likelihood of passages, with survival summed out and each missed time set by a score.

A score is standard normal beforehand. It picks a quantile of the missed time's distribution, given
the fish's other times and cut to the room between its neighbours (the construction of Geweke,
Hajivassiliou and Keane). What is left of the density is a weight, whose mean over the scores is
the fish's likelihood. So one kernel serves the sampler, the integrals and the imputed times.
"""

import math

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc.kernels._jit import kernel

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]

# What is multivariate normal: the logs of the times, the times, or the logs of the reaches' times.
LOG, PLAIN, REACH = range(3)
# What is returned: each entry's log weight, alone or with the gradient of their weighted sum, or
# that sum with its gradient.
VALUES, EACH, SUM = range(3)
# The columns of `facts`. LAST counts the lines up to a fish's last detection.
PATTERN, ROW, LAST, FOLLOWED = range(4)

_ROOT_TAU = math.sqrt(math.tau)
_LOG_ROOT_TAU = math.log(_ROOT_TAU)
# Wichura (1988), algorithm AS 241: numerator and denominator for the centre, near and far tails.
_QUANTILE = np.array([
    (2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
     13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665),
    (5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
     5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0),
    (0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
     3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835),
    (1.0507500716444169e-09, 0.0005475938084995345, 0.015198666563616457, 0.14810397642748008,
     0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0),
    (2.0103343992922881e-07, 2.7115555687434876e-05, 0.0012426609473880784, 0.026532189526576124,
     0.29656057182850487, 1.7848265399172913, 5.463784911164114, 6.657904643501103),
    (2.0442631033899397e-15, 1.421511758316446e-07, 1.8463183175100548e-05, 0.0007868691311456133,
     0.014875361290850615, 0.1369298809227358, 0.599832206555888, 1.0),
])  # fmt: skip
# Hart (1968), approximation 5666: the normal's tail area, over exp(-x * x / 2).
_TAIL = np.array([
    (0.0, 0.0352624965998911, 0.700383064443688, 6.37396220353165,
     33.912866078383, 112.079291497871, 221.213596169931, 220.206867912376),
    (0.0883883476483184, 1.75566716318264, 16.064177579207, 86.7807322029461,
     296.564248779674, 637.333633378831, 793.826512519948, 440.413735824752),
])  # fmt: skip


@kernel
def _ratio(region: int, x: float) -> float:
    top = bottom = 0.0
    for k in range(8):
        top = top * x + _QUANTILE[2 * region, k]
        bottom = bottom * x + _QUANTILE[2 * region + 1, k]
    return top / bottom


@kernel
def quantile(below: float, above: float) -> float:
    """The standard normal value with these areas on its two sides."""
    off = below - 0.5
    if abs(off) <= 0.425:
        return off * _ratio(0, 0.180625 - off * off)
    r = np.sqrt(-np.log(min(below, above)))
    return math.copysign(_ratio(1, r - 1.6) if r <= 5 else _ratio(2, r - 5), off)


@kernel
def areas(x: float) -> tuple[float, float, float]:
    """The standard normal's areas below and above x, and ``exp(-x * x / 2)``."""
    size, height = abs(x), np.exp(-0.5 * x * x)
    top = bottom = 0.0
    for k in range(8):
        top, bottom = top * size + _TAIL[0, k], bottom * size + _TAIL[1, k]
    small = height * top / bottom if size < 5 else 0.5 * math.erfc(size * math.sqrt(0.5))
    return (small, 1 - small, height) if x < 0 else (1 - small, small, height)


@kernel
def _between(z: float, a: float, b: float, slopes: bool) -> tuple[float, ...]:
    """The value of a standard normal cut to (a, b) at the quantile of z, and the mass of (a, b).

    Then the value's derivatives in z, a and b, and those of the log mass in a and b.
    """
    if a == -np.inf and b == np.inf:
        return z, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0
    u, v, at_z = areas(z)
    below_a, above_a, at_a = (0.0, 1.0, 0.0) if a == -np.inf else areas(a)
    below_b, above_b, at_b = (1.0, 0.0, 0.0) if b == np.inf else areas(b)
    mass = above_a - above_b if a > 0 else below_b - below_a
    e = quantile(v * below_a + u * below_b, v * above_a + u * above_b)
    if not slopes:
        return e, mass, 0.0, 0.0, 0.0, 0.0, 0.0
    per_e, per_mass = np.exp(0.5 * e * e), 1 / (_ROOT_TAU * mass)
    by_z = mass * at_z * per_e
    return e, mass, by_z, v * at_a * per_e, u * at_b * per_e, -at_a * per_mass, at_b * per_mass


@kernel
def _factor(sigma: Floats, order: Ints, root: Floats) -> None:
    """The Cholesky factor of ``sigma`` with its lines in this order."""
    for i in range(len(order)):
        for j in range(i + 1):
            rest = sigma[order[i], order[j]]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            root[i, j] = np.sqrt(rest) if i == j else rest / root[j, j]


@kernel
def _unfactor(by_root: Floats, order: Ints, root: Floats, by_sigma: Floats) -> None:
    """Move the gradient in a factor over to that in ``sigma``."""
    for i in range(len(order) - 1, -1, -1):
        for j in range(i, -1, -1):
            by_rest = by_root[i, j] / root[j, j] * (0.5 if i == j else 1.0)
            if i != j:
                by_root[j, j] -= by_rest * root[i, j]
            by_sigma[order[i], order[j]] += by_rest
            for k in range(j):
                by_root[i, k] -= by_rest * root[j, k]
                by_root[j, k] -= by_rest * root[i, k]
            by_root[i, j] = 0.0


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
                _unfactor(by_root, order, root, by_sigma)
            pattern, missed, constant = facts[i, PATTERN], 0, 0.0
            for j in range(m):
                order[j], following[j] = patterns[pattern, 0, j], patterns[pattern, 1, j]
                missed += following[j] != j
            known = last if form == REACH else m - missed
            _factor(sigma, order, root)
            for k in range(m):
                inverse[k] = 1 / root[k, k]
                constant += np.log(inverse[k]) - _LOG_ROOT_TAU if k < known else 0.0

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
                    value += 0.5 * z[at] ** 2 + _LOG_ROOT_TAU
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
            cut = _between(z[at], a, b, slopes)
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
        _unfactor(by_root, order, root, by_sigma)
    for r in range(len(q)):
        for j in range(m):
            by_q[r, j] = by_q[r, j] / q[r, j] if q[r, j] > 0 else 0.0
    if mode == SUM:
        result = np.zeros(1)
        for n in range(len(entries)):
            result[0] += weight[n] * values[n]
        values = result
    return values, by_z, by_q, by_p, by_mu, by_sigma, times


@kernel
def in_order(mu: Floats, sigma: Floats, points: Floats) -> tuple[Floats, Floats, Floats]:
    """The log of the chance that the last d steps from line to line are upward, and its gradients.

    ``points`` is (points, d), uniform from 0 to 1; the first line's step is from zero. Each point
    picks the steps in turn, and its weight is the product of their chances.

    Where a few points hold all the weight, they may miss most of the chance. The likelihood divides
    by it once for every fish, so that would raise a false peak. The result is therefore raised by
    ``(sqrt(points) / (effective points - 1)) ** 6``, which is nothing elsewhere. It is infinite
    where the chance is near underflow.
    """
    m, d = len(mu), points.shape[1]
    result, by_mu, by_sigma = np.zeros(1), np.zeros(m), np.zeros((m, m))
    steps, order = np.zeros((d, m)), np.zeros(d, np.int64)
    mean, spread, root = np.zeros(d), np.zeros((d, d)), np.zeros((d, d))
    by_mean, by_spread, by_root = np.zeros(d), np.zeros((d, d)), np.zeros((d, d))
    weight, e, by_e = np.ones(len(points)), np.zeros((len(points), d)), np.zeros(d)
    tape = np.zeros((len(points), d, 3))
    for k in range(d):
        j, order[k] = k + m - d, k
        steps[k, j - 1], steps[k, j] = -1.0 * (j > 0), 1.0
        for i in range(max(j - 1, 0), j + 1):
            mean[k] += steps[k, i] * mu[i]
            for h in range(k + 1):
                for g in range(m):
                    spread[k, h] += steps[k, i] * sigma[i, g] * steps[h, g]
    _factor(spread, order, root)
    for k in range(d):
        for n in range(len(points)):
            centre = mean[k]
            for h in range(k):
                centre += root[k, h] * e[n, h]
            a, u = -centre / root[k, k], points[n, k]
            below, above, height = areas(a)
            weight[n] = weight[n] * above if above > 0 else 0.0
            tape[n, k, 0], tape[n, k, 1] = a, -height / (_ROOT_TAU * above)
            if k < d - 1:
                e[n, k] = quantile(below + u * above, (1 - u) * above)
                tape[n, k, 2] = (1 - u) * height * np.exp(0.5 * e[n, k] ** 2)
    total = squares = 0.0
    for n in range(len(points)):
        total += weight[n]
    for n in range(len(points)):
        squares += (weight[n] / total) ** 2
    others = max(1 - squares, 0.0) if d > 1 else np.inf
    caution = (np.sqrt(len(points)) * squares / others) ** 6
    result[0] = np.log(total / len(points)) + caution if total > 1e-280 else np.inf

    for n in range(len(points)):
        share = weight[n] / total
        by_log = share * (1 + 12 * caution / others * (share / squares - 1))
        for k in range(d - 1 if share > 0 else -1, -1, -1):
            by_centre = -(by_log * tape[n, k, 1] + by_e[k] * tape[n, k, 2]) / root[k, k]
            by_mean[k], by_e[k] = by_mean[k] + by_centre, 0.0
            by_root[k, k] += by_centre * tape[n, k, 0]
            for h in range(k):
                by_root[k, h] += by_centre * e[n, h]
                by_e[h] += by_centre * root[k, h]
    _unfactor(by_root, order, root, by_spread)
    for k in range(d):
        for i in range(max(k + m - d - 1, 0), k + m - d + 1):
            by_mu[i] += steps[k, i] * by_mean[k]
            for h in range(k + 1):
                for g in range(m):
                    by_sigma[i, g] += steps[k, i] * by_spread[k, h] * steps[h, g]
    return result, by_mu, by_sigma
