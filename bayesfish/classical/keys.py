"""The ages of a catch, from the lengths of many fish and the ages of some."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.estimates import amounts, complete, require, require_counts
from bayesfish.errors import listing, warn
from bayesfish.options import positive


def age_length_key(
    length: ArrayLike,
    age: ArrayLike,
    count: ArrayLike | None = None,
    *,
    class_width: float | None = None,
) -> pd.DataFrame:
    """Return the share of each age, by a forward key (Quinn and Deriso 1999).

    A key holds only for the year and the stock from which its fish came. A class without aged fish
    is pooled with the nearest that has some. The tests match FSA's `alkAgeDist`.

    Parameters
    ----------
    length, age : array_like
        For all of the fish that were measured. `age` is NaN for those that were not aged.
    count : array_like, optional
        The fish of that length and age. By default each is one.
    class_width : float, optional
        For lengths that are not in classes yet. Classes begin at its multiples.

    Returns
    -------
    pandas.DataFrame
        By `age`: the `proportion` with its `se`; the `count` among all measured fish; and the
        `sample_size`, which is that of a simple random sample with the same total variance.
        `CatchCurve` takes this table as it is.

    Examples
    --------
    >>> length, age = [10, 10, 12, 12, 12], [1, None, 1, 2, None]
    >>> key = bf.classical.age_length_key(length, age, count=[5, 55, 2, 8, 30])
    >>> key["proportion"].round(2).tolist()
    [0.68, 0.32]
    """
    lengths, fish = complete(
        length=length, count=np.ones(np.size(length)) if count is None else count
    )
    ages, _ = amounts(age=age, length=lengths)
    require_counts(count=fish)
    if class_width is not None:
        width = positive(class_width, "class_width")
        lengths = np.floor(lengths / width + 1e-9) * width
    rows = pd.DataFrame({"length": lengths, "age": ages, "count": fish}).query("count > 0")
    keyed = np.unique(rows.dropna()["length"])
    require(
        len(keyed) > 0, "No fish has an age. Give those of the aged ones, and NaN for the rest."
    )
    if len(bare := rows[~rows["length"].isin(keyed)]):
        warn(
            f"{bare['count'].sum():,.0f} fish are of lengths at which none was aged: "
            f"{listing(f'{x:g}' for x in np.unique(bare['length']))}. They are pooled with the "
            "nearest class. If they are many, age more fish or give a wider class_width."
        )
    rows["length"] = keyed[np.abs(rows[["length"]].to_numpy() - keyed).argmin(axis=1)]
    aged = rows.pivot_table("count", "length", "age", "sum", fill_value=0)
    total, n = fish.sum(), aged.sum(axis=1).to_numpy()[:, None]
    w, q = rows.groupby("length")["count"].sum().to_numpy()[:, None] / total, aged / n
    p = (w * q).sum()
    variance = (w**2 * q * (1 - q) / np.maximum(n - 1, 1) + w * (q - p) ** 2 / total).sum()
    require(len(p) > 1, "All of the aged fish are of one age.")
    # A class with one aged fish shows no spread, which must not pass for certainty.
    most = total if (n > 1).all() else n.sum()
    size = min((p * (1 - p)).sum() / variance.sum(), most)
    columns = {"proportion": p, "se": np.sqrt(variance), "count": p * total}
    return pd.DataFrame(columns).assign(sample_size=round(size))
