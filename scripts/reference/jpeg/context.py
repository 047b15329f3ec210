"""The rows that a component's networks see. Each row has a number for each of 16 lanes."""

import numpy as np

from scripts.reference.conventions import Array, array, sat
from scripts.reference.range_decoder import log

HERE, LEFT, ABOVE, NEAR, PLANE = 0, 64, 128, 192, 256
ABOVE_LEFT, ABOVE_RIGHT, WIDE, LOG_STEP, MEANS = 768, 832, 896, 960, 1024
SLOPE, AGREEMENT, HAS_LEFT, HAS_ABOVE, IS_BLOCK, ROWS = 1120, 1150, 1180, 1181, 1182, 1184
WINDOW = [
    (-1, 0), (0, -1), (-1, -1), (1, -1), (-2, 0), (0, -2), (-1, -2), (1, -2),
    (-2, -1), (1, 0), (0, 1), (-1, 1), (1, 1), (2, 0), (0, 2), (0, 0),
]  # fmt: skip
STARTS = [0, 1, 3, 6, 10, 15, 21, 28, 36, 43, 49, 54, 58, 61, 63, 64]


def seen_steps(steps: list[int]) -> Array:
    return np.minimum(array(steps), 4096)


def dequantised(values: Array, steps: Array) -> Array:
    return sat(values * steps * 16)


class Context:
    def __init__(self, own: Array, guides: list[Array], steps: Array) -> None:
        self.planes, self.steps = [own, *guides], steps
        self.rows = np.zeros((ROWS, 16), np.int64)
        self.rows[LOG_STEP : LOG_STEP + 64] = [[2 * log(step)] for step in steps.tolist()]
        self.height, self.width = own.shape[:2]
        self.period = max(self.width + 1, 32)
        self.moves = (self.height - 1) // 16 * self.period + 2 * ((self.height - 1) % 16) + self.width + 1
        self.fits = np.zeros((2, 3, 16), np.int64)

    def is_inside(self, x: int, y: int) -> bool:
        return 0 <= x < self.width and 0 <= y < self.height

    def move_to(self, move: int) -> None:
        progress = [move - 2 * n for n in range(16)]
        self.at = [
            (-2, n) if p < 0 else (p % self.period - 1, p // self.period * 16 + n)
            for n, p in enumerate(progress)
        ]
        self.busy = [n for n in range(16) if self.is_inside(*self.at[n])]
        self.rows[HAS_LEFT] = [1024 * (x > 0) for x, _ in self.at]
        self.rows[HAS_ABOVE] = [1024 * (y > 0) for _, y in self.at]
        self.rows[IS_BLOCK] = [n in self.busy for n in range(16)]

    def ac(self, first: int) -> Array:
        """The 63 rows of one kind that stand for details."""
        return self.rows[first + 1 : first + 64]

    def window(self, details: bool, p: int) -> Array:
        return self.rows[MEANS + 16 * (3 * details + p) :][:16]

    def reference(self, p: int, x: int, y: int) -> int:
        means = self.planes[p][..., 0]
        known = [int(means[j, i]) for i, j in ((x - 1, y), (x, y - 1)) if self.is_inside(i, j)]
        return sum(known) // len(known) if known else 0

    def see_windows(self, details: bool) -> None:
        for p, plane in enumerate(self.planes):
            window = self.window(details, p)
            window[:] = 0
            for n in self.busy:
                x, y = self.at[n]
                reference = plane[y, x, 0] if details else self.reference(p, x, y)
                for i, (right, down) in enumerate(WINDOW if details or p else WINDOW[:9]):
                    if self.is_inside(x + right, y + down):
                        window[i, n] = plane[y + down, x + right, 0] - reference
            window[:] = sat(window) if p else dequantised(window, self.steps[0])

    def fit(self, g: int, own: Array, guide: Array, shift: int) -> None:
        self.fits[g] += [
            (each >> shift).sum(axis=0) for each in (own * guide, abs(own * guide), guide * guide)
        ]

    def show_fit(self, g: int, d: int) -> None:
        products, magnitudes, squares = self.fits[g]
        for first, divisor in ((SLOPE, squares), (AGREEMENT, magnitudes)):
            self.rows[first + 15 * g + d] = np.sign(products) * np.minimum(
                abs(products) * 1024 // (divisor + 64), 2048
            )

    def see_means(self) -> None:
        self.see_windows(False)
        self.fits[:] = 0
        for g in range(len(self.planes) - 1):
            self.fit(g, self.window(False, 0)[:9], self.window(False, 1 + g)[:9], 6)
            self.show_fit(g, 0)

    def gathered(self, p: int, right: int, down: int) -> Array:
        places = [(x + right, y + down) for x, y in self.at]
        return array([self.planes[p][y, x, 1:] if self.is_inside(x, y) else [0] * 63 for x, y in places]).T

    def see_details(self) -> None:
        ac = self.ac
        self.see_windows(True)
        for to, source in ((LEFT, HERE), (ABOVE_LEFT, ABOVE), (ABOVE, ABOVE_RIGHT)):
            ac(to)[:] = ac(source)
        ac(HERE)[:] = 0
        ac(ABOVE_RIGHT)[:] = dequantised(self.gathered(0, 1, -1), self.steps[1:, None])
        ac(NEAR)[:] = 3 * (abs(ac(LEFT)) + abs(ac(ABOVE))) + abs(ac(ABOVE_LEFT)) + abs(ac(ABOVE_RIGHT)) >> 3
        ac(WIDE)[:] = sat(7 * (ac(WIDE)[:, [0, *range(15)]] + ac(WIDE)) + 8 * ac(NEAR) >> 4)
        self.fits[:] = 0
        for g in range(len(self.planes) - 1):
            first = PLANE * (1 + g)
            ac(first + LEFT)[:] = ac(first + HERE)
            ac(first + HERE)[:] = self.gathered(1 + g, 0, 0)
            ac(first + ABOVE)[:] = self.gathered(1 + g, 0, -1)
            ac(first + NEAR)[:] = abs(ac(first + LEFT)) + abs(ac(first + ABOVE)) >> 1
            for side in (LEFT, ABOVE):
                self.fit(g, ac(side)[:14], ac(first + side)[:14], 7)
            self.fit(g, self.window(True, 0), self.window(True, 1 + g), 12)

    def see_diagonal(self, d: int) -> None:
        before = slice(max(STARTS[d - 1], 1), STARTS[d])
        for g in range(len(self.planes) - 1):
            self.fit(g, self.rows[before], self.rows[PLANE * (1 + g) :][before], 6)
            self.show_fit(g, d)
