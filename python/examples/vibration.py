"""The vibration modes of a steel tuning fork, held at its stem: vibration.py PICTURE.png"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import skfem
from skfem.helpers import dot
from skfem.models.elasticity import lame_parameters, linear_elasticity

import hier_eig

# Metres. Each prong is 80 mm long and 4 mm square, and the handle is as wide as the gap.
MM = 1e-3
box = skfem.MeshHex.init_tensor(*(MM * np.arange(0, end + 1, 2) for end in (12, 120, 4)))
x, y, _ = box.p[:, box.t].mean(axis=1) / MM
inside = abs(x - 6) < 2
mesh = box.restrict(np.flatnonzero(np.where(inside, y < 40, y > 32))).refined()

basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementHex1()), intorder=3)
stiffness = linear_elasticity(*lame_parameters(210e9, 0.3)).assemble(basis)
mass = skfem.BilinearForm(lambda u, v, _: 7850 * dot(u, v)).assemble(basis)

# A node's three unknowns are adjacent, and stay so when whole nodes are removed.
nodes = np.flatnonzero(mesh.p[1] > 0)
free = basis.nodal_dofs[:, nodes].T.ravel()
K, M = stiffness[free][:, free], mass[free][:, free]
modes = hier_eig.solve(K, 6, M, coordinates=mesh.p[:, nodes].T)
hertz = np.sqrt(modes.eigenvalues) / (2 * np.pi)
print(hertz.round(1))

figure = plt.figure(figsize=(8, 3), layout="constrained")
for axes, frequency, shape in zip(figure.subplots(1, 6), hertz, modes.eigenvectors.T, strict=True):
    motion = shape.reshape(-1, 3) / np.abs(shape).max()
    across, along, depth = (mesh.p[:, nodes].T + 6 * MM * motion).T
    axes.scatter(across + depth / 4, along + depth / 2, 1, np.linalg.norm(motion, axis=1))
    axes.set(title=f"{frequency:.0f} Hz", aspect="equal", xlim=(-10 * MM, 24 * MM))
    axes.axis("off")
figure.savefig(sys.argv[1], dpi=80)
