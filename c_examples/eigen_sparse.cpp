// An Eigen sparse matrix passed as it is, with the results written straight into Eigen objects.
#include <hier_eig.h>

#include <Eigen/SparseCore>
#include <cmath>
#include <iostream>
#include <stdexcept>
#include <vector>

struct Pairs {
    Eigen::VectorXd values;
    Eigen::MatrixXd vectors;
};

// Eigen compresses columns, and those of a symmetric matrix are its rows.
Pairs smallest(const Eigen::SparseMatrix<double> &a, Eigen::Index k) {
    if (!a.isCompressed()) throw std::invalid_argument("call makeCompressed() first");
    Pairs pairs{Eigen::VectorXd(k), Eigen::MatrixXd(a.rows(), k)};
    if (hier_eig_solve_csr32(a.outerSize(), a.nonZeros(), a.outerIndexPtr(), a.innerIndexPtr(),
                             a.valuePtr(), 0, HIER_EIG_STORAGE_FULL, k, pairs.values.data(),
                             pairs.vectors.data(), pairs.vectors.outerStride())) {
        throw std::runtime_error(hier_eig_last_error());
    }
    return pairs;
}

int main() {
    // The Laplacian of a ring: one zero eigenvalue, and then each one twice.
    const int n = 2000, k = 9;
    std::vector<Eigen::Triplet<double>> entries;
    for (int i = 0; i < n; i++) {
        entries.emplace_back(i, i, 2);
        entries.emplace_back(i, (i + 1) % n, -1);
        entries.emplace_back((i + 1) % n, i, -1);
    }
    Eigen::SparseMatrix<double> a(n, n);
    a.setFromTriplets(entries.begin(), entries.end());

    const auto [values, vectors] = smallest(a, k);

    int wrong = 0;
    for (int j = 0; j < k; j++) {
        const double exact = 4 * std::pow(std::sin(std::acos(-1) * ((j + 1) / 2) / n), 2);
        const double residual = (a * vectors.col(j) - values[j] * vectors.col(j)).norm();
        std::cout << values[j] << "  closed form " << exact << "  residual " << residual << '\n';
        wrong += !(std::abs(values[j] - exact) < 1e-12 && residual < 1e-11);
    }
    return wrong;
}
