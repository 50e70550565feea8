//! Each hot kernel as a share of this machine's GEMM rate or memory bandwidth, both measured in
//! the same run: `cargo bench --bench kernels`.

// The kernels are private to the library, so their source is compiled in here.
#[macro_use]
#[allow(unused_imports, dead_code, unused_macros)]
#[path = "../../src/kernels/mod.rs"]
mod kernels;

mod api {
    pub mod error {
        pub use hier_eig::Error;
        pub type Result<T> = std::result::Result<T, Error>;
    }
}

use std::hint::black_box;
use std::time::Instant;

use api::error::Result;
use faer::Mat;
use kernels::block::{Block, Panel};
use kernels::buffer::Buffer;
use kernels::csr::Csr;
use kernels::low_rank::LowRank;
use kernels::random::Random;
use kernels::simd::{Lanes, Line, ShortLine};
use kernels::triangular::Layout;
use kernels::{dense, sparse, tall, threads};

const SIDE: usize = 64;
const ROWS: usize = SIDE * SIDE * SIDE;

/// The shortest of several runs, in seconds.
fn fastest(mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let began = Instant::now();
        work();
        began.elapsed().as_secs_f64()
    };
    (0..7).map(time).fold(f64::INFINITY, f64::min)
}

/// The machine's limits, in flops and bytes a second.
struct Roof {
    flops: f64,
    bytes: f64,
}

impl Roof {
    fn measure(x: &Block) -> Self {
        let square = Mat::from_fn(1500, 1500, |i, j| Random::new(1).at(1500 * i + j));
        let gemm = fastest(|| drop(black_box(dense::multiply(square.as_ref(), square.as_ref()))));
        let half = x.len() / 2;
        let read = fastest(|| drop(black_box(tall::dots(&x[..half], &x[half..]))));
        Self { flops: 2.0 * 1500f64.powi(3) / gemm, bytes: (8 * x.rows() * x.cols()) as f64 / read }
    }

    /// `flops` are in double precision or its equal in time; `bytes` must cross the memory bus.
    fn report(&self, name: &str, flops: usize, bytes: usize, work: impl FnMut()) {
        let seconds = fastest(work);
        let (flops, bytes) = (flops as f64 / seconds, bytes as f64 / seconds);
        let (compute, memory) = (100.0 * flops / self.flops, 100.0 * bytes / self.bytes);
        println!(
            "| {name} | {:.1} | {compute:.0}% | {:.1} | {memory:.0}% |",
            flops / 1e9,
            bytes / 1e9
        );
    }
}

/// The least and the most that all threads gain over one on GEMM. A virtual machine's cores can be
/// whole ones at one moment, and two halves of one at the next.
fn thread_gains() -> (f64, f64) {
    let square = Mat::from_fn(700, 700, |i, j| Random::new(1).at(700 * i + j));
    let one = || drop(black_box(dense::multiply(square.as_ref(), square.as_ref())));
    let gain = |_| {
        let alone = fastest(|| threads::serially(one));
        let together = fastest(|| drop(threads::map(vec![(); threads::width()], |()| one())));
        threads::width() as f64 * alone / together
    };
    (0..100).map(gain).fold((f64::INFINITY, 0.0), |(least, most), g| (g.min(least), g.max(most)))
}

fn tall_products(roof: &Roof, x: &mut Block) -> Result<()> {
    let (p, mut narrow) = (x.cols(), Block::random(ROWS, 8, 0, &mut Random::new(2))?);
    let thin = Mat::from_fn(p, 8, |_, _| 1e-9);
    let square = Mat::from_fn(p, p, |i, j| f64::from(i == j) + 1e-9);
    let (pass, panel) = (8 * ROWS * p, 64 * ROWS);
    roof.report("XᵀW, 128 × 8 columns", 2 * pass, pass + panel, || {
        drop(black_box(tall::gram(x, &narrow)))
    });
    roof.report("W += X·C, 128 × 8", 2 * pass, pass + 2 * panel, || {
        tall::add_product(&mut narrow, x, thin.as_ref(), 1.0)
    });
    roof.report("XᵀX, 128 × 128", 2 * ROWS * p * p, pass, || drop(black_box(tall::gram(x, x))));
    roof.report("X ← X·C, 128 × 128", 2 * ROWS * p * p, 2 * pass, || {
        tall::rotate(x, square.as_ref()).expect("no new panel")
    });
    Ok(())
}

fn sparse_product<L: Lanes>(roof: &Roof, name: &str, a: &Csr) -> Result<()> {
    let a = a.map(|_, _, value| L::narrow(value))?;
    let (mut x, mut y) = (Buffer::<L>::zeroed(a.rows())?, Buffer::<L>::zeroed(a.rows())?);
    x.fill(L::from_fn(|_| 1.0));
    let bytes = (4 + size_of::<L::Scalar>()) * a.nnz() + (8 + 3 * 64) * a.rows();
    roof.report(name, 16 * a.nnz(), bytes, || sparse::multiply_lines(&a, &x, &mut y));
    Ok(())
}

fn sparse_products(roof: &Roof) -> Result<()> {
    let grid = Csr::from_rows(ROWS, ROWS, 7 * ROWS, |i, row| {
        let steps = [1, SIDE, SIDE * SIDE].into_iter().flat_map(|step| [step, ROWS - step]);
        row.extend(steps.chain([0]).map(|step| (((i + step) % ROWS) as u32, 1.0)));
    })?;
    let (n, random) = (50_000, Random::new(3));
    let scattered = Csr::from_rows(n, n, 20 * n, |i, row| {
        let count = (20.0 + 6.0 * random.at(i)) as usize;
        row.extend((0..count).map(|e| ((random.at(n + 32 * i + e).abs() * n as f64) as u32, 1.0)));
    })?;
    sparse_product::<Line>(roof, "7-point stencil × 8 doubles", &grid)?;
    sparse_product::<ShortLine>(roof, "7-point stencil × 16 singles", &grid)?;
    sparse_product::<ShortLine>(roof, "random graph × 16 singles", &scattered)
}

/// A factor shaped by nested dissection: a binary tree whose nodes border their two nearest
/// ancestors, and widen towards the root by `growth` a level.
fn triangular_solve(roof: &Roof, name: &str, depth: i32, growth: f64) -> Result<()> {
    fn build(level: i32, growth: f64, parents: &mut Vec<(usize, Option<usize>)>) -> usize {
        let children =
            (0..if level > 0 { 2 } else { 0 }).map(|_| build(level - 1, growth, parents));
        let children: Vec<usize> = children.collect();
        children.into_iter().for_each(|child| parents[child].1 = Some(parents.len()));
        parents.push(((8.0 * growth.powi(level)) as usize, None));
        parents.len() - 1
    }
    let mut nodes = Vec::new();
    build(depth, growth, &mut nodes);
    let ends: Vec<usize> = nodes
        .iter()
        .scan(0, |end, node| Some(*end + node.0).inspect(|next| *end = *next))
        .collect();
    let border = |s: usize| -> Vec<u32> {
        let ancestors = std::iter::successors(nodes[s].1, |&above| nodes[above].1).take(2);
        ancestors
            .flat_map(|above| (ends[above] - nodes[above].0) as u32..ends[above] as u32)
            .collect()
    };
    let borders: Vec<Vec<u32>> = (0..nodes.len()).map(border).collect();
    let shapes = nodes.iter().zip(&borders).map(|(node, below)| (node.0, &below[..]));
    let layout = Layout::new(shapes.clone(), threads::width())?;
    let mut values =
        Buffer::zeroed(shapes.clone().map(|(width, below)| width * (width + below.len())).sum())?;
    values.fill(1.0);
    let entries: usize = shapes.map(|(width, below)| width * (width / 2 + below.len())).sum();
    let (mut x, mut work) = (Panel::zeros(layout.order, 8)?, Panel::zeros(layout.work_lines(), 8)?);
    let steps = Vec::from_iter(0..layout.order as u32);
    // SAFETY: the steps are distinct.
    let solve = || unsafe { layout.solve(&values, &steps, (None, &mut x), &mut work) };
    roof.report(name, 32 * entries, 16 * entries + 256 * steps.len(), solve);
    Ok(())
}

fn low_rank(roof: &Roof) -> Result<()> {
    let (n, rank) = (8000, 304);
    let z = LowRank::<ShortLine>::new(&Block::random(n, rank, 0, &mut Random::new(4))?)?;
    let (x, mut y) = (vec![ShortLine::splat(1.0); n], vec![ShortLine::splat(0.0); n]);
    roof.report("y −= Z·Zᵀx, 16 singles", 32 * n * rank, 8 * n * rank, || {
        z.subtract(&z.coefficients(&x, rank), &mut y)
    });
    Ok(())
}

fn main() -> Result<()> {
    threads::Pool::new(0)?.run(|| {
        let mut x = Block::random(ROWS, 128, 0, &mut Random::new(0))?;
        let roof = Roof::measure(&x);
        println!(
            "On {} threads faer's GEMM reaches {:.0} GFLOP/s, and memory is read at {:.1} GB/s.",
            threads::width(),
            roof.flops / 1e9,
            roof.bytes / 1e9
        );
        let (least, most) = thread_gains();
        println!(
            "In 100 trials they did {least:.2} to {most:.2} times the GEMM work of one thread.\n"
        );
        println!("| Kernel | GFLOP/s | of GEMM | GB/s | of memory |\n|---|--:|--:|--:|--:|");
        tall_products(&roof, &mut x)?;
        sparse_products(&roof)?;
        triangular_solve(&roof, "triangular solve × 8, 2D tree", 13, 1.414)?;
        triangular_solve(&roof, "triangular solve × 8, 3D tree", 12, 1.587)?;
        low_rank(&roof)
    })
}
