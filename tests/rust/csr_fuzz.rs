//! Seeded damage to CSR arrays, judged by a plain dense reading of the same arrays.
//! `HIER_EIG_FUZZ_CASES` asks for a longer run.

use hier_eig::{Matrix, Storage};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

const INDICES: [i64; 10] = [-1, 0, 1, 2, 3, 5, 1 << 31, (1 << 32) + 1, i64::MAX, i64::MIN];
/// Sums of the finite ones are exact, so that symmetry is never a matter of rounding.
const VALUES: [f64; 7] = [0.0, -0.0, 1.0, -1.0, 0.5, f64::NAN, f64::NEG_INFINITY];

struct Dice(Xoshiro256PlusPlus);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        (self.0.next_u64() % bound as u64) as usize
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn damage<T: Copy>(&mut self, list: &mut Vec<T>, choices: &[T]) {
        let (at, item) = (self.below(list.len() + 1), self.pick(choices));
        match self.below(4) {
            0 => list.insert(at, item),
            _ if at == list.len() => list.truncate(self.below(at + 1)),
            _ => list[at] = item,
        }
    }
}

#[derive(Debug)]
struct Arrays {
    starts: Vec<i64>,
    columns: Vec<i64>,
    values: Vec<f64>,
    base: i64,
    storage: Storage,
}

impl Arrays {
    /// A sound matrix, with unsorted columns, duplicates, zeros and empty rows.
    fn random(dice: &mut Dice) -> Self {
        let (n, base) = (1 + dice.below(5), dice.pick(&[0, 1]));
        let storage = dice.pick(&[Storage::Full, Storage::Lower, Storage::Upper]);
        let mut rows = vec![Vec::new(); n];
        for _ in 0..dice.below(8) {
            let (i, j, value) = (dice.below(n), dice.below(n), dice.pick(&VALUES[..5]));
            for (i, j) in [(i, j), (j, i)].into_iter().filter(|&(i, j)| holds(storage, i, j)) {
                rows[i].push((j as i64 + base, value));
            }
        }
        let starts = (0..=n).map(|i| base + rows[..i].concat().len() as i64).collect();
        let (columns, values) = rows.concat().into_iter().unzip();
        Self { starts, columns, values, base, storage }
    }

    /// The matrix by rows, if the arrays describe one.
    fn meaning(&self) -> Option<Vec<f64>> {
        let n = self.starts.len().checked_sub(1).filter(|&n| n > 0)?;
        (self.starts[0] == self.base && self.starts.is_sorted()).then_some(())?;
        let mut dense = vec![0.0; n * n];
        for i in 0..n {
            for at in self.starts[i] - self.base..self.starts[i + 1] - self.base {
                let j =
                    usize::try_from(self.columns.get(at as usize)?.checked_sub(self.base)?).ok()?;
                let value = *self.values.get(at as usize)?;
                (j < n && holds(self.storage, i, j) && value.is_finite()).then_some(())?;
                dense[i * n + j] += value;
                if self.storage != Storage::Full && i != j {
                    dense[j * n + i] += value;
                }
            }
        }
        (0..n * n).all(|at| dense[at] == dense[at % n * n + at / n]).then_some(dense)
    }
}

fn holds(storage: Storage, i: usize, j: usize) -> bool {
    !(storage == Storage::Lower && j > i || storage == Storage::Upper && j < i)
}

#[test]
fn damaged_arrays_are_refused_or_read_as_they_stand() {
    let cases = std::env::var("HIER_EIG_FUZZ_CASES").map_or(50_000, |cases| cases.parse().unwrap());
    let mut dice = Dice(Xoshiro256PlusPlus::seed_from_u64(11));
    let mut accepted = 0;
    for _ in 0..cases {
        let mut arrays = Arrays::random(&mut dice);
        for _ in 0..dice.below(3) {
            match dice.below(3) {
                0 => dice.damage(&mut arrays.starts, &INDICES),
                1 => dice.damage(&mut arrays.columns, &INDICES),
                _ => dice.damage(&mut arrays.values, &VALUES),
            }
        }
        let Arrays { starts, columns, values, base, storage } = &arrays;
        let read = Matrix::from_csr(starts, columns, values, *base as usize, *storage).ok();
        let dense = read.map(|matrix| matrix.as_sprs().to_dense().into_iter().collect::<Vec<_>>());
        accepted += usize::from(dense.is_some());
        assert_eq!(dense, arrays.meaning(), "{arrays:?}");
    }
    assert!((cases / 4..cases * 3 / 4).contains(&accepted), "{accepted} of {cases} were sound");
}
