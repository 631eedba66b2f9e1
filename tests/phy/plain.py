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
