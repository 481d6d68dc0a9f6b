"""Group sites into windows (Rouault 2014, eq. 20 and 21).

Sites are sorted and disjoint. `totals` is the running sum of their integer weights, from 0.
"""

from regdb.arrays import Array
from regdb.kernels.jit import kernel


@kernel
def list_windows(starts: Array, ends: Array, totals: Array, groups: Array, window: int, out: Array) -> int:
    """List the windows centred on each run of sites that fits in one, within a group (a chromosome).

    out: int64[n, 4], filled with the window's start, its first site, one past its last site, and the
    sites inside it that are not of the run. Windows without a positive score are left out.
    Returns their number, even if more than `out` can hold.
    """
    count = lowest = 0
    for first in range(len(starts)):
        while groups[lowest] != groups[first] or starts[lowest] < starts[first] - window:
            lowest += 1
        left, right = lowest, first
        for last in range(first, len(starts)):
            if groups[last] != groups[first] or ends[last] - starts[first] > window:
                break
            start = (starts[first] + ends[last] - window) // 2
            while starts[left] < start:
                left += 1
            while right < len(starts) and groups[right] == groups[first] and ends[right] <= start + window:
                right += 1
            if totals[right] > totals[left]:
                if count < len(out):
                    out[count, 0], out[count, 1], out[count, 2] = start, left, right
                    out[count, 3] = right - left - (last + 1 - first)
                count += 1
    return count


@kernel
def pick_windows(starts: Array, order: Array, window: int, cells: Array, picked: Array) -> None:
    """Take windows in the given order, unless they overlap one already taken.

    starts: at least `window`. cells: zeroed int64[max(starts) / window + 2]. picked: zeroed bool.
    """
    for index in order:
        start = starts[index]
        cell = start // window
        if cells[cell] or (cells[cell - 1] and start - cells[cell - 1] < window):
            continue
        if cells[cell + 1] and cells[cell + 1] - start < window:
            continue
        cells[cell], picked[index] = start, True


@kernel
def best_windows(starts: Array, ends: Array, totals: Array, groups: Array, window: int, best: Array) -> None:
    """For each group (a region), find the best run of sites that fits in a window.

    best: zeroed int64[groups, 2], filled with the run's first site and one past its last.
    """
    for first in range(len(starts)):
        group = groups[first]
        for last in range(first, len(starts)):
            if groups[last] != group or ends[last] - starts[first] > window:
                break
            if totals[last + 1] - totals[first] > totals[best[group, 1]] - totals[best[group, 0]]:
                best[group, 0], best[group, 1] = first, last + 1
