//! The paper's Appendix B: cutting a point cloud by exact and by compressed eigenvectors.
//!
//! `cargo run --release --example spectral_partition [MESH.obj [OUT.csv]]` prints how far the two
//! agree. The default mesh is the Stanford bunny of Debian's glmark2-data. The file gets a row for
//! each point: x, y, z, three exact eigenvectors and the three compressed ones.

use std::collections::BTreeMap;
use std::error::Error;
use std::fmt::Write;

use hier_eig::sprs::TriMat;
use hier_eig::{Decomposition, Matrix, Options, Problem, Structure, solve};

const BUNNY: &str = "/usr/share/glmark2/models/bunny.obj";
const NEIGHBOURS: usize = 20;
/// The paper's weights are exp(−r²/10⁻⁶) on a scan that is this wide.
const WIDTH: f64 = 0.1557;
/// The second, fourth and sixth eigenvectors.
const CUTS: [usize; 3] = [1, 3, 5];

type Point = [f64; 3];
type Edges = BTreeMap<(usize, usize), f64>;

/// The vertices of a Wavefront file, in ascending x.
fn read_points(path: &str) -> Result<Vec<Point>, Box<dyn Error>> {
    let text = std::fs::read_to_string(path).map_err(|cause| format!("{path}: {cause}"))?;
    let mut points = Vec::new();
    for line in text.lines().filter_map(|line| line.strip_prefix("v ")) {
        let numbers: Result<Vec<f64>, _> =
            line.split_whitespace().take(3).map(str::parse).collect();
        points.push(Point::try_from(numbers?).map_err(|_| "a vertex lacks a coordinate")?);
    }
    if points.len() <= NEIGHBOURS {
        return Err(format!("{path} has only {} vertices", points.len()).into());
    }
    points.sort_by(|p, q| p[0].total_cmp(&q[0]));
    let scale = WIDTH / (points[points.len() - 1][0] - points[0][0]);
    Ok(points.into_iter().map(|point| point.map(|x| scale * x)).collect())
}

/// Each point's nearest neighbours. The search along x ends where x alone is too far.
fn neighbour_graph(points: &[Point]) -> Edges {
    let mut edges = Edges::new();
    for (i, p) in points.iter().enumerate() {
        let mut nearest = vec![(f64::INFINITY, i); NEIGHBOURS];
        let sides: [&mut dyn Iterator<Item = usize>; 2] =
            [&mut (0..i).rev(), &mut (i + 1..points.len())];
        for side in sides {
            for j in side {
                let squares = [0, 1, 2].map(|axis| (p[axis] - points[j][axis]).powi(2));
                let (square, farthest) = (squares.iter().sum(), nearest[NEIGHBOURS - 1].0);
                if squares[0] > farthest {
                    break;
                } else if square < farthest {
                    nearest.pop();
                    nearest.insert(nearest.partition_point(|near| near.0 < square), (square, j));
                }
            }
        }
        edges.extend(
            nearest.iter().map(|&(square, j)| ((i.min(j), i.max(j)), (-1e6 * square).exp())),
        );
    }
    edges
}

/// `scale`·L + `loops`·I.
fn laplacian(n: usize, edges: &Edges, scale: f64, loops: f64) -> Result<Matrix, hier_eig::Error> {
    let mut entries = TriMat::new((n, n));
    (0..n).for_each(|i| entries.add_triplet(i, i, loops));
    for (&(i, j), weight) in edges {
        for (row, column, sign) in [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)] {
            entries.add_triplet(row, column, sign * scale * weight);
        }
    }
    Matrix::from_sprs(entries.to_csr::<usize>().view())
}

/// cut/assoc(A) + cut/assoc(B) for the two signs of `vector`.
fn normalised_cut(edges: &Edges, vector: &[f64]) -> f64 {
    let (side, mut cut, mut volumes) = (|i: usize| usize::from(vector[i] > 0.0), 0.0, [0.0; 2]);
    for (&(i, j), weight) in edges {
        cut += f64::from(side(i) != side(j)) * weight;
        [i, j].into_iter().for_each(|end| volumes[side(end)] += weight);
    }
    cut / volumes[0] + cut / volumes[1]
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let points = read_points(arguments.first().map_or(BUNNY, String::as_str))?;
    let (n, edges, mut options) = (points.len(), neighbour_graph(&points), Options::default());

    // The paper's scaling, λ₁ = 1 and λ₂ = 2, gives its ε a meaning.
    let fiedler =
        solve(&Problem::smallest(&laplacian(n, &edges, 1.0, 0.0)?, 2), &options)?.eigenvalues[1];
    let a = laplacian(n, &edges, fiedler.recip(), 1.0)?;
    (options.hierarchy.epsilon, options.hierarchy.levels) = (Some(1e-3), Some(2));
    let mut decomposition = Decomposition::new(&Structure::of(&a), &options)?;
    let exact = decomposition.eigenpairs(6)?.eigenvectors;
    let compressed = decomposition.approximate(2, 6)?.eigenvectors;

    println!("{n} points, compressed to {} basis functions.\n", decomposition.levels()[2].size);
    println!("| Eigenvector | Points on the other side | Ncut, exact | Ncut, compressed |");
    println!("|---|---|---|---|");
    let exact = CUTS.map(|j| exact.column(j).into_owned());
    let aligned =
        |c: usize| compressed.column(CUTS[c]) * exact[c].dot(&compressed.column(CUTS[c])).signum();
    let compressed = [0, 1, 2].map(aligned);
    for ((j, exact), compressed) in CUTS.iter().zip(&exact).zip(&compressed) {
        let moved = exact.iter().zip(compressed).filter(|(x, y)| *x * *y < 0.0).count();
        let [before, after] = [exact, compressed].map(|x| normalised_cut(&edges, x.as_slice()));
        println!("| {} | {moved} | {before:.3e} | {after:.3e} |", j + 1);
    }
    if let Some(path) = arguments.get(1) {
        let mut rows = String::new();
        for (i, [x, y, z]) in points.iter().enumerate() {
            let values: Vec<String> =
                exact.iter().chain(&compressed).map(|v| format!("{:e}", v[i])).collect();
            writeln!(rows, "{x},{y},{z},{}", values.join(","))?;
        }
        std::fs::write(path, rows)?;
    }
    Ok(())
}
