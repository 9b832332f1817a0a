"""Writes the files of SciPy and NumPy. Run it in this folder. The numbers are those of plant.toml."""

import numpy as np
from scipy import io, sparse

A = np.array([[-0.5, 1, 0], [0, -0.25, 2], [0.125, 0, -3]])
B = np.array([[0.0, 1], [-2, 0], [3, 40]])
C = np.array([[1.0, 0, 0], [0, 1, 1]])
E = np.array([[0.0], [1], [0]])
MODEL = {"A": A, "B": B, "C": C, "D": np.zeros((2, 2)), "E": E, "F": np.zeros((0, 0))}
TUNING = {"Q": np.array([2.0, 3]), "S": np.array([[1, 0.25], [0.25, 0.5]]), "top": np.array([1.5, np.inf])}
ALL = MODEL | TUNING
INTEGERS = {"B": B.astype("i4"), "C": C.astype(bool), "E": E.astype("u2"), "Q": TUNING["Q"].astype("i8")}


def each(change):
    return {name: change(array) for name, array in ALL.items()}


io.savemat("good/scipy.mat", ALL)
io.savemat("good/scipy-compressed.mat", ALL, do_compression=True, oned_as="column")
io.savemat("good/scipy-single.mat", each(np.float32))
io.savemat("good/scipy-integers.mat", ALL | INTEGERS)
io.savemat("good/scipy-sparse.mat", ALL | {name: sparse.csc_array(ALL[name]) for name in "ABCDE"})
np.savez("good/numpy.npz", **ALL)
np.savez_compressed("good/numpy-compressed.npz", **ALL)
np.savez("good/numpy-fortran.npz", **each(np.asfortranarray))
np.savez("good/numpy-single.npz", **each(np.float32))
np.savez("good/numpy-big-endian.npz", **each(lambda array: array.astype(">f8")))
np.savez("good/numpy-integers.npz", **(ALL | INTEGERS))

np.save("B/c-order.npy", B)
np.save("B/fortran.npy", np.asfortranarray(B.astype(">i2")))
np.savez("B/unnamed.npz", B)
np.savetxt("B/savetxt.txt", B, header="the input matrix")
np.savetxt("B/savetxt.csv", B, delimiter=",")
for layout in ["csr", "csc", "coo", "dia"]:
    sparse.save_npz(f"B/{layout}.npz", sparse.coo_array(B).asformat(layout))
sparse.save_npz("B/bsr.npz", sparse.bsr_array(np.float32(B), blocksize=(1, 2)), compressed=False)
# Entries at one place add up.
repeated = sparse.coo_matrix(([1, -2, 3, 15, 25], ([0, 1, 2, 2, 2], [1, 0, 0, 1, 1])))
sparse.save_npz("B/repeated.npz", repeated)

odd = {
    "B": B,
    "exact": np.array([0.1, np.pi, 1 / 3, 5e-324, np.finfo(float).max, -1e22, 2.0**63, -0.0]),
    "complex": A * 1j,
    "cube": np.zeros((2, 2, 2)),
    "text": "plant",
    "cell": np.array([A, "text"], dtype=object),
    "unknown": np.array([1, np.nan]),
    "empty": np.zeros((0, 0)),
}
fields = np.array([(A,)], dtype=[("a", object)])
io.savemat("odd/scipy.mat", {"sys": io.matlab.MatlabObject(fields, "ss"), "record": {"A": A}} | odd)
io.savemat("odd/object.mat", {"sys": io.matlab.MatlabObject(fields, "tf")})
io.savemat("odd/vast.mat", {"A": sparse.csc_array((2**31 - 1, 3))})
np.savez("odd/numpy.npz", record=np.zeros(2, "f8,i4"), half=np.float16(A), pickled=sparse.csr_array(A), **odd)
sparse.save_npz("odd/vast.npz", sparse.coo_array((2**40, 2**40)))
