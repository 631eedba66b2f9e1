"""The speed baseline: a plain NumPy joint decoder, as one would first write it.

Flooding sum-product over F_2^K in float64, vectorised over the whole Tanner graph.
"""

import numpy as np


def padded_edges(node_of_edge: np.ndarray) -> np.ndarray:
    """Return each node's edges as a row, padded with the index one past the last edge."""
    degrees = np.bincount(node_of_edge)
    rows = np.full((degrees.size, degrees.max()), node_of_edge.size)
    for node, degree in enumerate(degrees):
        rows[node, :degree] = np.flatnonzero(node_of_edge == node)
    return rows


def walsh_hadamard(x: np.ndarray) -> np.ndarray:
    """Transform each row of x."""
    rows, q = x.shape
    for stage in range(q.bit_length() - 1):
        pairs = x.reshape(rows, -1, 2, 1 << stage)
        x = np.stack([pairs[:, :, 0] + pairs[:, :, 1], pairs[:, :, 0] - pairs[:, :, 1]], axis=2)
    return x.reshape(rows, q)


def product_of_others(messages: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """For each edge, multiply the messages on the other edges of its node."""
    padded = np.vstack([messages, np.ones_like(messages[:1])])
    grouped = padded[nodes]
    others = np.ones_like(grouped)
    others[:, 1:] = grouped[:, :-1].cumprod(axis=1)
    others[:, :-1] *= grouped[:, :0:-1].cumprod(axis=1)[:, ::-1]
    padded[nodes] = others
    return padded[:-1]


class JointDecoder:
    """Decodes K superposed codewords of one binary LDPC code at once."""

    def __init__(self, parity: np.ndarray) -> None:
        check, self.variable = np.nonzero(parity)
        self.checks, self.variables = padded_edges(check), padded_edges(self.variable)

    def decode(
        self, likelihoods: np.ndarray, iterations: int, early_stop: bool = True
    ) -> np.ndarray:
        """Map likelihoods (N, 2**K) to N symbols; bit k of a symbol belongs to user k."""
        channel = likelihoods[self.variable]
        to_check = channel
        for _ in range(iterations):
            spectra = walsh_hadamard(to_check / to_check.sum(axis=1, keepdims=True))
            to_variable = walsh_hadamard(product_of_others(spectra, self.checks)).clip(1e-14)
            to_check = channel * product_of_others(to_variable, self.variables)
            first = self.variables[:, 0]
            symbols = (to_check[first] * to_variable[first]).argmax(axis=1)
            on_edges = np.append(symbols[self.variable], 0)
            if early_stop and not np.bitwise_xor.reduce(on_edges[self.checks], axis=1).any():
                break
        return np.asarray(symbols)
