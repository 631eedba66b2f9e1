"""Plain float64 twins of the kernels."""

import numpy as np
import scipy


def signs(users):
    return (np.arange(1 << users)[:, None] >> np.arange(users) & 1) * 2.0 - 1


def likelihoods(samples, gains):
    metric = -((samples[:, None] - signs(len(gains)) @ gains) ** 2) / 2
    return np.exp(metric - metric.max(axis=1, keepdims=True))


def layered(code, channel, iterations):
    """Sum-product over F_2^K, check by check. With K = 1 it is the binary decoder."""
    size = channel.shape[1]
    transform = scipy.linalg.hadamard(size)
    messages = [{} for _ in channel]

    def belief(variable, without=None):
        others = [m for check, m in messages[variable].items() if check != without]
        product = np.prod([channel[variable], *others], axis=0)
        return product / product.sum()

    for _ in range(iterations):
        for number, check in enumerate(code.checks):
            spectra = np.array([belief(variable, number) for variable in check]) @ transform
            for at, variable in enumerate(check):
                message = np.delete(spectra, at, axis=0).prod(axis=0) @ transform / size
                messages[variable][number] = message.clip(1e-7)
    return np.array([belief(variable).argmax() for variable in range(len(channel))])


def extrinsic(sample, gains, priors, exact):
    """The soft detector, for one symbol."""
    means = gains * np.tanh(priors / 2)
    variances = gains**2 - means**2
    outputs = 2 * gains * (sample - means.sum() + means) / (1 + variances.sum() - variances)
    order = np.argsort(-variances)
    chosen, rest = order[:exact], order[exact:]
    x = signs(chosen.size)
    distance = sample - means[rest].sum() - x @ gains[chosen]
    metric = -(distance**2) / 2 / (1 + variances[rest].sum()) + x @ priors[chosen] / 2
    for place, user in enumerate(chosen):
        one, zero = (scipy.special.logsumexp(metric[x[:, place] == sign]) for sign in (1, -1))
        outputs[user] = one - zero - priors[user]
    return outputs.clip(-25, 25)


def turned(gains, offsets, places, span):
    return gains[:, None] * np.exp(2j * np.pi * offsets[:, None] * (places - (span - 1) / 2))


def carrier_likelihoods(samples, carriers, symbol_bits, allowed=None):
    """`carriers` is (users, samples), and `allowed` marks the symbols that each bit may have."""
    levels = (signs(len(carriers)) @ carriers).T / symbol_bits**0.5
    ruled_out = np.where(True if allowed is None else allowed, 0, -np.inf)
    ruled_out = np.broadcast_to(ruled_out, (samples.size * symbol_bits, levels.shape[1]))
    if symbol_bits == 1:
        metric = -(abs(samples[:, None] - levels) ** 2) / 2 + ruled_out
    else:
        both = -(abs(samples[:, None, None] - levels[:, :, None] - 1j * levels[:, None]) ** 2) / 2
        both += ruled_out[::2, :, None] + ruled_out[1::2, None]
        rows = [scipy.special.logsumexp(both, axis) for axis in (2, 1)]
        metric = np.stack(rows, axis=1).reshape(-1, levels.shape[1])
    return np.exp(metric - metric.max(axis=1, keepdims=True))


def carrier_extrinsic(sample, columns, priors, exact):
    """The soft detector in the plane, for one symbol."""
    y, gains = np.array([sample.real, sample.imag]), np.array([columns.real, columns.imag])
    means = np.tanh(priors / 2)

    def less_gaussians(some):
        covariance = np.eye(2) + gains[:, some] * (1 - means[some] ** 2) @ gains[:, some].T
        return y - gains[:, some] @ means[some], np.linalg.inv(covariance)

    outputs = np.empty(priors.size)
    for column in range(priors.size):
        rest, inverse = less_gaussians(np.arange(priors.size) != column)
        outputs[column] = 2 * gains[:, column] @ inverse @ rest
    order = np.argsort(-(1 - means**2) * abs(columns) ** 2)
    chosen, (rest, inverse) = order[:exact], less_gaussians(order[exact:])
    x = signs(chosen.size)
    left = rest - x @ gains[:, chosen].T
    metric = -np.einsum("si,ij,sj->s", left, inverse, left) / 2 + x @ priors[chosen] / 2
    for place, column in enumerate(chosen):
        one, zero = (scipy.special.logsumexp(metric[x[:, place] == sign]) for sign in (1, -1))
        outputs[column] = one - zero - priors[column]
    return outputs.clip(-25, 25)


def fitted(samples, weights, symbols, places, span, gains, offsets):
    """Return the gains and offsets of least weighted squares, from a start nearby."""

    def unpacked(values):
        real, imaginary, cycles = values.reshape(3, -1)
        return real + 1j * imaginary, cycles / span

    def errors(values):
        model = (symbols * turned(*unpacked(values), places, span)).sum(axis=0)
        return ((samples - model) * weights**0.5).view(float)

    start = np.concatenate([gains.real, gains.imag, offsets * span])
    return unpacked(scipy.optimize.least_squares(errors, start).x)


def matched_llrs(samples, gains, symbol_bits):
    """`gains` has a row for each user."""
    powers, matched = abs(gains[:, 0]) ** 2, gains.conj() * samples
    others = (powers.sum() - powers) / 2
    if symbol_bits == 2:
        return matched.view(float) * (2**0.5 / (1 + others))[:, None]
    squares = gains * gains
    along = ((squares.sum(axis=0) - squares) * squares.conj()).real.mean(axis=1)
    return matched.real * (2 / (1 + others + along / (2 * powers)))[:, None]


def pursued(samples, headers, grid, places, span, threshold):
    """Return the seeds, gains and offsets that matching pursuit finds, one header at a time."""
    seeds, gains, offsets, left = [], np.zeros(0, complex), np.zeros(0), samples
    back = turned(np.ones(grid.size), -grid, places, span)
    while True:
        matches = headers @ (back * left).T / samples.size
        matches[seeds] = 0
        seed, cell = np.unravel_index(abs(matches).argmax(), matches.shape)
        start = np.append(gains, matches[seed, cell]), np.append(offsets, grid[cell])
        more = fitted(samples, np.ones(samples.size), headers[[*seeds, seed]], places, span, *start)
        if abs(more[0][-1]) ** 2 * (samples.size - len(seeds) - 1) < threshold:
            return seeds, gains, offsets
        seeds, (gains, offsets) = [*seeds, seed], more
        left = samples - (headers[seeds] * turned(gains, offsets, places, span)).sum(axis=0)


def planned(own, scale, is_open):
    """Return the slots that are due, the packets that move, and the replicas to subtract."""
    doubts = own.doubts[own.packets]
    moved, left, crowds = (
        np.bincount(own.slots, each, own.news.size)
        for each in (own.powers * abs(doubts - own.seen), own.powers * doubts, is_open[own.packets])
    )
    is_due = moved > scale * own.news * (1 + left)
    moves = is_open & (own.is_moving | np.isin(range(is_open.size), own.packets[is_due[own.slots]]))
    gone = own.is_left & (is_due & (crowds > 0))[own.slots]
    return is_due, moves, gone.nonzero()[0]
