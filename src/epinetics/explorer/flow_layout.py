"""Where the boxes, labels and arrows of a flow diagram go.

States stand in every third layer. The two between hold the labels of transitions and of their
shares. An arrow has a place of its own in each layer that it passes, and bends only between
layers, so it meets no box or label. Positions are worked out along the flow and across it.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, pairwise
from statistics import fmean
from typing import Any

LINE = 17  # pixels, as are all lengths
_APART, _MARGIN, _HEAD, _CORNER = 18, 6, 10, 12
_MOST_SORTED = 30  # rows; the search for fewer crossings takes their fourth power in time

Size = tuple[float, float]  # of a box, its width and height; of a label, its width and lines
Way = tuple[int, Size, tuple[tuple[int, Size], ...]]  # source, label, targets with their labels


@dataclass(eq=False)
class _Place:
    layer: int
    length: float = 0
    before: float = 0  # how far it reaches to either side of the arrow
    after: float = 0
    row: int = 0  # places of one row lie on a straight line
    along: float = 0
    across: float = 0


@lru_cache(maxsize=16)
def layout(boxes: tuple[Size, ...], ways: tuple[Way, ...], is_wide: bool) -> dict[str, Any]:
    """Left to right if `is_wide`, else top to bottom. Rectangles are x, y, width and height.

    Labels and arrows come with the numbers of their way and target; a way's own label with None.
    """
    layers = _layers(len(boxes), [(at, to) for at, _, targets in ways for to, _ in targets])
    sizes = [size if is_wide else size[::-1] for size in boxes]
    states = [_Place(3 * k, a, b / 2, b / 2) for k, (a, b) in zip(layers, sizes, strict=True)]
    labels, routes = [], {}

    def label(layer: int, size: Size, *key: int | None) -> _Place:
        width, lines = size
        place = _Place(layer, lines * LINE, 0, width + 8 * bool(lines))
        if is_wide and lines:  # the first line stands on the arrow, and the others hang from it
            place = _Place(layer, width, LINE + 3, (lines - 1) * LINE + 3)
        labels.append((key, place, width, int(lines)))
        return place

    for way, (at, size, targets) in enumerate(ways):
        trunks: dict[int, list[_Place]] = {}
        for branch, (to, share) in enumerate(targets):
            first, last = states[at].layer, states[to].layer
            step = 1 if last > first else -1
            turns = step < 0  # an arrow that leads back starts and ends beside its boxes
            if turns and not share[1]:  # with no share to show, the label goes halfway
                middle = 3 * ((first + last) // 6) + 1
                back = range(first, last - 1, -1)
                lane = [label(k, size, way, None) if k == middle else _Place(k) for k in back]
                routes[way, branch] = [states[at], *lane, states[to]]
                continue
            if step not in trunks:
                trunks[step] = [*[_Place(first)] * turns, label(first + step, size, way, None)]
            rest = map(_Place, range(first + 3 * step, last - turns, step))
            fork = label(first + 2 * step, share, way, branch)
            routes[way, branch] = [states[at], *trunks[step], fork, *rest, states[to]]

    places = list(dict.fromkeys([*(p for route in routes.values() for p in route), *states]))
    links = list(dict.fromkeys(link for route in routes.values() for link in pairwise(route)))
    _spread(places, links, _rows(places, links, states))
    spans = _spans(places, links, states)

    def xy(along: float, across: float) -> list[float]:
        return [round(value, 1) for value in (along, across)[:: 1 if is_wide else -1]]

    def line(place: _Place, width: float, k: int) -> list[float]:
        start = place.along - place.length / 2
        if is_wide:
            return [*xy(start, place.across + (k - 1) * LINE + (3 if k else -3)), width, LINE]
        return [*xy(start + k * LINE, place.across + 8), width, LINE]

    return {
        "size": xy(spans[-1][1] + _MARGIN, max(p.across + p.after for p in places) + _MARGIN),
        "boxes": [
            [*xy(state.along - state.length / 2, state.across - state.before), *size]
            for state, size in zip(states, boxes, strict=True)
        ],
        "labels": [(*key, [line(p, w, k) for k in range(n)]) for key, p, w, n in labels if n],
        "arrows": [
            (*key, " ".join(c + " ".join(str(v) for p in ps for v in xy(*p)) for c, *ps in path))
            for key, path in zip(routes, _paths(list(routes.values()), states, spans), strict=True)
        ],
    }


def _layers(count: int, steps: list[tuple[int, int]]) -> list[int]:
    """Each state comes after those that lead to it, but for the steps that close a loop."""
    seen: set[int] = set()
    order: list[int] = []

    def visit(state: int) -> None:
        if state not in seen:
            seen.add(state)
            for to in [to for at, to in steps if at == state]:
                visit(to)
            order.insert(0, state)

    for state in range(count):
        visit(state)
    onward = [sorted(step, key=order.index) for step in steps]
    layers = [0] * count
    for state in order:
        layers[state] = max((layers[at] + 1 for at, to in onward if to == state), default=0)
    for state in range(1, count):
        if not layers[state]:  # a later way in starts next to where it leads
            layers[state] = min((layers[to] - 1 for at, to in onward if at == state), default=0)
    return layers


def _rows(places: list[_Place], links: list[Any], states: list[_Place]) -> list[int]:
    """Make rows of what neither splits nor merges, and rank them so that few arrows cross."""
    for row, place in enumerate(places):
        place.row = row
    onward = [(a, b) for a, b in links if a.layer != b.layer]
    sources, targets = Counter(a for a, _ in onward), Counter(b for _, b in onward)
    for a, b in sorted(onward, key=lambda link: link[0].layer * (link[1].layer - link[0].layer)):
        if sources[a] == targets[b] == 1:  # sorted in the arrow's direction, so a has its row
            b.row = a.row
    rows: dict[int, int] = {}
    for place in places:
        place.row = rows.setdefault(place.row, len(rows))
    order = list(range(len(rows)))
    if len(rows) > _MOST_SORTED:
        return order
    pairs: dict[tuple[int, ...], int] = defaultdict(int)
    ends = [sorted(link, key=lambda place: place.layer) for link in links]
    for (a, b), (c, d) in combinations(ends, 2):
        if a.layer == c.layer != b.layer == d.layer and (a.row != b.row or c.row != d.row):
            pairs[a.row, c.row, b.row, d.row] += 1
    for a, b in ends:
        for other in (place for place in places if place.layer == a.layer == b.layer):
            pairs[a.row, other.row, b.row, other.row] += 2 if other in states else 1

    def crossings(order: list[int]) -> int:
        at = {row: rank for rank, row in enumerate(order)}
        return sum(n for (a, c, b, d), n in pairs.items() if (at[a] - at[c]) * (at[b] - at[d]) < 0)

    for row in 2 * order[::-1]:
        others = [other for other in order if other != row]
        moved = [[*others[:k], row, *others[k:]] for k in reversed(range(len(order)))]
        order = min([order, *moved], key=crossings)
    return [order.index(row) for row in range(len(rows))]


def _spread(places: list[_Place], links: list[Any], ranks: list[int]) -> None:
    """Set `across`: linked rows draw together, and neighbours in a layer keep their distance."""
    gaps: dict[tuple[int, int], float] = defaultdict(float)
    for a, b in pairwise(sorted(places, key=lambda place: (place.layer, ranks[place.row]))):
        if a.layer == b.layer:
            gaps[a.row, b.row] = max(gaps[a.row, b.row], a.after + _APART + b.before)
    limits = sorted(gaps.items(), key=lambda item: ranks[item[0][0]])
    pulls = defaultdict(list)
    for a, b in (pair for link in links for pair in (link, link[::-1])):
        if a.row != b.row and not (a.layer == b.layer and a.length):  # loops do not move boxes
            pulls[a.row].append(b.row)
    loops = {b.row for a, b in links if a.layer > b.layer}
    at, ease = [0.0] * len(ranks), [100 if row in loops else 1 for row in range(len(ranks))]
    for turn in range(300):
        pull = 0.5 * (1 - turn / 300) ** 2
        means = [fmean([at[other] for other in pulls[row] or [row]]) for row in range(len(at))]
        at = [here + pull * (mean - here) for here, mean in zip(at, means, strict=True)]
        for (above, below), gap in limits:
            push = max(0, at[above] + gap - at[below]) / (ease[above] + ease[below])
            at[above] -= push * ease[above]
            at[below] += push * ease[below]
    for (above, below), gap in limits:
        at[below] = max(at[below], at[above] + gap)
    edge = min(at[place.row] - place.before for place in places) - _MARGIN
    for place in places:
        place.across = round(at[place.row] - edge)


def _has_box_between(a: _Place, b: _Place, states: list[_Place]) -> bool:
    """A loop then cannot meet its box from the side, and bends towards it between the layers."""
    low, high = sorted([a.across, b.across])
    return any(state.layer == a.layer and low < state.across < high for state in states)


def _spans(places: list[_Place], links: list[Any], states: list[_Place]) -> list[Size]:
    """Set `along`, and return where each layer starts and ends. Deeper bends get more room."""
    spans, start = [], float(_MARGIN)
    bends: dict[float, float] = defaultdict(float)
    for a, b in links:
        between = (a.layer + b.layer) / 2
        if a.layer == b.layer and _has_box_between(a, b, states):
            between += 0.5 if b in states else -0.5
        bends[between] = max(bends[between], abs(a.across - b.across))
    for layer in range(max(place.layer for place in places) + 1):
        here = [place for place in places if place.layer == layer]
        end = start + max(place.length for place in here)
        for place in here:
            place.along = (start + end) / 2
        spans.append((start, end))
        bend = bends[layer + 0.5]
        start = end + (min(18 + bend / 4, 70) if bend else 0) + (8, 0, _HEAD + 6)[layer % 3]
    return spans


def _paths(routes: list[list[_Place]], states: list[_Place], spans: list[Size]) -> list[Any]:
    """As SVG commands with their points. Each stops short of its box by the arrow's head."""

    def meeting(state: _Place, near: list[_Place]) -> tuple[_Place, tuple[int, int], _Place]:
        """The box, the direction in which the arrow's side of it faces, and the next place."""
        if near[0].layer != state.layer:
            return state, (near[0].layer - state.layer, 0), near[0]
        if _has_box_between(state, near[0], states):
            return state, (near[1].layer - state.layer, 0), near[1]
        return state, (0, 1 if near[0].across > state.across else -1), near[1]

    ends = [(meeting(r[0], r[1:3]), meeting(r[-1], r[-2:-4:-1])) for r in routes]
    sides = defaultdict(list)
    for state, side, near in dict.fromkeys(end for pair in ends for end in pair):
        sides[state, side].append(near)

    def leaving(state: _Place, side: tuple[int, int], near: _Place, gap: float) -> list[Any]:
        """From a box to the edge of the next layer: a line, a cubic curve and a line."""
        way = near.layer - state.layer
        rivals = sorted(sides[state, side], key=lambda place: place.across)
        if side[1]:  # loops nest, and those that go the other way keep to their own half
            rivals.sort(key=lambda p: (p.layer - state.layer) / abs(p.across - state.across))
        room = (state.length if side[1] else 2 * state.before) - 12
        shift = (rivals.index(near) - (len(rivals) - 1) / 2) * min(16, room / len(rivals))
        edge = spans[near.layer][way < 0], near.across
        if side[1]:
            x, y = state.along + shift, state.across + side[1] * (state.before + gap)
            bent = near.across - side[1] * min(_CORNER, abs(near.across - y) - 1)
            corner = x, near.across
            return [(x, y), (x, bent), corner, corner, (x + way * _CORNER, near.across), edge]
        x, y = spans[state.layer][way > 0] + way * (gap + 1), state.across + shift
        middle = (x + edge[0]) / 2
        start = state.along + way * (state.length / 2 + gap), y
        return [start, (x, y), (middle, y), (middle, near.across), edge, edge]

    paths = []
    for route, (first, last) in zip(routes, ends, strict=True):
        out, back = leaving(*first, 0), leaving(*last, _HEAD)[::-1]
        path = [("M", out[0]), ("L", out[1]), ("C", *out[2:5]), ("L", out[5])]
        for a, b in pairwise(route[route.index(first[2]) : route.index(last[2]) + 1]):
            if a.across != b.across:
                start, end = spans[a.layer][a.layer < b.layer], spans[b.layer][a.layer > b.layer]
                middle = (start + end) / 2
                path.append(("L", (start, a.across)))
                path.append(("C", (middle, a.across), (middle, b.across), (end, b.across)))
        paths.append([*path, ("L", back[1]), ("C", *back[2:5]), ("L", back[5])])
    return paths
