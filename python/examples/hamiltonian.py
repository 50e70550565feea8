"""An electron in a harmonic quantum dot in a magnetic field: hamiltonian.py PICTURE.png

With ħ = m = ω = 1, the continuum has the Fock-Darwin levels (2n + |l| + 1) √(1 + B²/4) − l B/2.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp
from matplotlib.colors import hsv_to_rgb

import hier_eig

SIDE, FIELD = 160, 0.8
line, h = np.linspace(-5, 5, SIDE, retstep=True)
x, y = (axis.ravel() for axis in np.meshgrid(line, line))

# Each hop to a neighbour carries the Peierls phase of the vector potential B (−y, x) / 2.
step, same = sp.eye_array(SIDE, k=1), sp.eye_array(SIDE)
hops = sp.diags_array(np.exp(0.5j * FIELD * h * y)) @ sp.kron(same, step)
hops += sp.diags_array(np.exp(-0.5j * FIELD * h * x)) @ sp.kron(step, same)
H = sp.diags_array(2 / h**2 + (x**2 + y**2) / 2) - (hops + hops.conj().T) / (2 * h**2)
states = hier_eig.solve(H, 8)
print(states.eigenvalues.round(3))

# Brightness shows the amplitude, and hue the phase.
figure = plt.figure(figsize=(8, 1.25), layout="constrained")
for axes, energy, state in zip(
    figure.subplots(1, 8), states.eigenvalues, states.eigenvectors.T, strict=True
):
    psi = state.reshape(SIDE, SIDE) / np.abs(state).max()
    hue = np.angle(psi) / (2 * np.pi) % 1
    axes.imshow(hsv_to_rgb(np.dstack([hue, np.full_like(hue, 0.7), np.abs(psi).clip(max=1)])))
    axes.set_title(f"E = {energy:.2f}", size=10)
    axes.axis("off")
figure.savefig(sys.argv[1], dpi=80)
