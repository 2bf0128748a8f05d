"""Families of chains, for the benchmarks and the tests."""

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay, KDTree

from gpu_lsv.datasets._landscapes import metropolis


def planted(n: int, blocks: int = 8, arcs: int = 15, noise: float = 0.02) -> tuple[sparse.csr_array, np.ndarray]:
    """A directed chain whose arcs stay in their block, except for a share that goes anywhere."""
    rng = np.random.default_rng(0)
    size = n // blocks
    source = np.repeat(np.arange(n), arcs)
    target = source // size * size + rng.integers(size, size=len(source))
    stray = rng.random(len(source)) < noise
    target[stray] = rng.integers(n, size=stray.sum())
    order = rng.permutation(n).astype(np.int32)
    T = sparse.csr_array((np.full(len(source), 1 / arcs), (order[source], order[target])), shape=(n, n))
    return T, np.argsort(order) // size


def walk(weights):
    """Rows divided by their sums. Empty rows stay empty."""
    weights = sparse.csr_array(weights, dtype=float)
    sums = weights.sum(axis=1)
    return sparse.csr_array(sparse.diags_array(1 / np.where(sums > 0, sums, 1)) @ weights)


def holding(moves):
    """The chain that makes these moves, and otherwise stays."""
    return sparse.csr_array(moves + sparse.diags_array(np.maximum(1 - moves.sum(axis=1), 0)))


def lazier(T, stay):
    identity = sparse.eye_array(T.shape[0], format="csr") if sparse.issparse(T) else np.eye(len(T))
    return stay * identity + (1 - stay) * T


def wells(shape, barriers, tilts=(0, 0, 0)):
    """Energies with two wells along each axis that has a barrier, and each grid point's well. Other axes have one."""
    axes = np.meshgrid(*(np.linspace(-1.6, 1.6, side) for side in shape), indexing="ij")
    energy, well = np.zeros(shape), np.zeros(shape, int)
    for x, barrier, tilt in zip(axes, barriers, tilts, strict=False):
        energy += barrier * (x**2 - 1) ** 2 + tilt * x if barrier else 3 * x**2
        well = 2 * well + (x > 0) if barrier else well
    return energy, well.ravel()


def equal_wells(shape, counts, barrier):
    """Energies with so many wells of one shape along each axis, on a slight slope, and each grid point's well."""
    axes = np.meshgrid(*((np.arange(side) + 0.5) / side for side in shape), indexing="ij")
    energy, well = np.zeros(shape), np.zeros(shape, int)
    for x, count in zip(axes, counts, strict=True):
        energy += barrier / 2 * np.cos(2 * np.pi * count * x) + x
        well = count * well + (count * x).astype(int)
    return energy, well.ravel()


def four_wells(side):
    """A Metropolis walk on a square, with one well of the potential in each quadrant."""
    energy, well = wells((side, side), (4.0, 4.8))
    return metropolis(energy), well


def queue(n, up=0.3, down=0.6, batch=1):
    """Arrivals come one at a time, and `batch` are served at once. Only with a batch of 1 is it reversible."""
    state = np.arange(n)
    source = np.concatenate([state[:-1], state[1:]])
    target = np.concatenate([state[1:], np.maximum(state[1:] - batch, 0)])
    return holding(sparse.csr_array((np.repeat([up, down], n - 1), (source, target)), shape=(n, n)))


def web(n, links=4, seed=0):
    """Pages link to popular pages, by a power law, and three in ten link to none."""
    rng = np.random.default_rng(seed)
    popularity = rng.permutation(np.arange(1, n + 1) ** -0.8)
    source = rng.choice(rng.permutation(n)[: int(0.7 * n)], links * n)
    target = rng.choice(n, links * n, p=popularity / popularity.sum())
    return walk(sparse.csr_array((rng.uniform(1, 2, links * n), (source, target)), shape=(n, n)))


def nearest_neighbours(n, groups, dimensions=10, distance=8.0, seed=0):
    """The walk on the 15-neighbour graph of Gaussian clouds about `distance` apart, and each point's cloud."""
    rng = np.random.default_rng(seed)
    cloud = rng.integers(groups, size=n)
    points = rng.normal(0, distance / np.sqrt(2 * dimensions), (groups, dimensions))[cloud]
    points += rng.normal(size=points.shape)
    length, neighbour = KDTree(points).query(points, range(2, 17), eps=1)
    weights = np.exp(-length / length.mean()).ravel()
    graph = sparse.csr_array((weights, (np.repeat(np.arange(n), 15), neighbour.ravel())), shape=(n, n))
    return walk(graph + graph.T), cloud


def lineage(n, fates=3, seed=0):
    """Cells only move on, by up to 20 places, and end in one of the last states."""
    rng = np.random.default_rng(seed)
    source = np.repeat(np.arange(n - fates), 3)
    target = source + rng.integers(1, 21, len(source))
    target = np.where(target < n - fates, target, n - 1 - rng.integers(fates, size=len(source)))
    return walk(sparse.csr_array((rng.random(len(source)), (source, target)), shape=(n, n)) + sparse.eye_array(n))


def drifting(place, velocity, neighbours, drift):
    """A walk on the nearest neighbours of points. As in CellRank, four steps in five favour the point's velocity."""
    n = len(place)
    nearest = KDTree(place).query(place, range(2, neighbours + 2), workers=-1)[1]
    arcs = sparse.csr_array((np.ones(nearest.size), nearest.ravel(), np.arange(n + 1) * neighbours), (n, n))
    links = (arcs + arcs.T).tocoo()
    along, length = np.zeros((2, links.nnz))
    for position, heading in zip(place.T, (velocity / np.linalg.norm(velocity, axis=1)[:, None]).T, strict=True):
        step = position[links.col] - position[links.row]
        along += step * heading[links.row]
        length += step**2
    favoured = sparse.csr_array((np.exp(drift * along / np.sqrt(length)), links.coords), (n, n))
    return 0.8 * walk(favoured) + 0.2 * walk(links > 0)


def cells(n, neighbours=20, drift=3.0, seed=0):
    """Cells that drift along a tree with three ends, in six dimensions, and the end of each late cell, or -1."""
    rng = np.random.default_rng(seed)
    # Each edge of the tree has an axis of its own. These are the edges that lead to each end, a unit of time each.
    routes = np.eye(6)[[[0, 1, 1], [0, 2, 3], [0, 2, 4]]]
    age, end = rng.uniform(0, 3, n), rng.integers(3, size=n)
    progress = np.clip(age[:, None] - np.arange(3), 0, 1)
    place = np.einsum("ie,iex->ix", progress, routes[end]) + rng.normal(0, 0.07, (n, 6))
    velocity = routes[end, age.astype(int)] + rng.normal(0, 0.3, (n, 6))
    return drifting(place, velocity, neighbours, drift), np.where(age > 2.3, end, -1)


def cell_cycle(n, neighbours=20, seed=0):
    """Cells that drift round a ring in five dimensions."""
    rng = np.random.default_rng(seed)
    phase = np.exp(2j * np.pi * rng.random(n))
    place, velocity = rng.normal(0, 0.07, (n, 5)), rng.normal(0, 0.3, (n, 5))
    place[:, :2] += np.c_[phase.real, phase.imag]
    velocity[:, :2] += np.c_[-phase.imag, phase.real]
    return drifting(place, velocity, neighbours, drift=3.0)


def mesh(n, seed=0):
    """The walk on the edges of a triangulation of random points in a square."""
    corners = Delaunay(np.random.default_rng(seed).random((n, 2))).simplices
    edges = sparse.csr_array((np.ones(corners.size), (corners.ravel(), np.roll(corners, 1, axis=1).ravel())), (n, n))
    return walk(edges + edges.T)


def roads(n, towns=5, seed=0):
    """The walk on the short roads between crossings, most of which lie in towns, and each one's town, or -1."""
    rng = np.random.default_rng(seed)
    town = np.where(rng.random(n) < 0.9, rng.integers(towns, size=n), -1)
    centre = np.c_[np.cos(2 * np.pi * town / towns), np.sin(2 * np.pi * town / towns)]
    place = np.where(town[:, None] < 0, rng.uniform(-1.5, 1.5, (n, 2)), centre + rng.normal(0, 0.1, (n, 2)))
    corners = Delaunay(place).simplices
    first, second = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
    closeness = 1 / np.sum((place[first] - place[second]) ** 2 + 1 / n, axis=1)
    edges = sparse.csr_array((closeness, (first, second)), (n, n))
    return walk(edges + edges.T), town


def linked_groups(n, size, links, seed=0):
    """The walk on random undirected links within consecutive groups of `size` states."""
    rng = np.random.default_rng(seed)
    source = np.repeat(np.arange(n), links)
    target = source - source % size + rng.integers(size, size=len(source))
    graph = sparse.csr_array((rng.uniform(0.5, 1.5, len(source)), (source, target)), shape=(n, n))
    return walk(graph + graph.T)


def sparse_blocks(count, size, coupling=0.01, seed=0):
    n = count * size
    return (1 - coupling) * linked_groups(n, size, 8, seed) + coupling * linked_groups(n, n, 1, seed + 1)


def dense_blocks(sizes, coupling, seed=0):
    """Every row sends exactly `coupling` of its flow to the other blocks."""
    block = np.repeat(np.arange(len(sizes)), sizes)
    weights, same = np.random.default_rng(seed).random((len(block), len(block))), block[:, None] == block
    within, between = weights * same, weights * ~same
    return (1 - coupling) * within / within.sum(axis=1)[:, None] + coupling * between / between.sum(axis=1)[:, None]


def dense_torus(side):
    """Gaussian steps on a torus with nine wells, 12 and 18 kT deep: a stiff chain with many tiny entries."""
    angle = 2 * np.pi * np.arange(side) / side
    x, y = np.repeat(angle, side), np.tile(angle, side)
    energy = 9 * np.cos(3 * x) + 6 * np.cos(3 * y) + np.sin(x + 0.3) + np.sin(y + 1) / 2
    apart = np.minimum(np.abs(angle[:, None] - angle), 2 * np.pi - np.abs(angle[:, None] - angle))
    step = np.exp(-2.25 * (apart / angle[1]) ** 2)
    weights = np.kron(step, step) * np.exp((energy[:, None] - energy) / 2)
    weights[weights < 1e-70] = 0
    return weights / weights.sum(axis=1, keepdims=True)


def planted_graph(n, groups, edges_a_node=10, mixing=0.2, seed=0):
    """Directed edges, of which the share `mixing` go anywhere, and each node's group. Nodes are in random order."""
    rng, size = np.random.default_rng(seed), n // groups
    source = np.repeat(np.arange(n), edges_a_node)
    target = source - source % size + rng.integers(size, size=len(source))
    stray = rng.random(len(source)) < mixing
    target[stray] = rng.integers(n, size=stray.sum())
    order = rng.permutation(n).astype(np.int32)
    weights = sparse.csr_array((np.ones(len(source)), (order[source], order[target])), shape=(n, n))
    return weights, np.argsort(order) // size


def spins(count, coupling):
    """Metropolis flips of spins that all pull each other their way. Above a coupling of 1 there are two wells."""
    state = np.arange(2**count)
    energy = -coupling * (2.0 * np.bitwise_count(state) - count) ** 2 / (2 * count)
    source, target = state.repeat(count), (state[:, None] ^ (1 << np.arange(count))).ravel()
    return holding(
        sparse.csr_array((np.exp(-np.maximum(energy[target] - energy[source], 0)) / count, (source, target)))
    )
