import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Indices
from ..runtime.budget import Budget

Parts = NDArray[np.complex128]

add: np.ufunc
subtract: np.ufunc
multiply: np.ufunc
divide: np.ufunc
sqrt: np.ufunc
exp: np.ufunc
log: np.ufunc

def matmul(A: Parts, B: Parts) -> Parts: ...
def sparse_times(start: Indices, index: Indices, value: Parts, x: Parts) -> Parts: ...
def add_grams(K: Parts, B: Parts, columns: Indices, budget: Budget) -> None: ...
def factorise(K: Parts, least: float, budget: Budget) -> Indices: ...
def substitute(K: Parts, side: Parts) -> None: ...
