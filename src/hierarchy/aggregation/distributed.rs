//! The levels below a pencil whose rows are spread over ranks.
//!
//! A patch stays inside a rank, but its basis function reaches across the border as any other
//! does, so the coarse levels couple the ranks. The first level that is small is copied to all.

use super::near_null::NearNull;
use super::{COARSEST, Coarse, LEAST_SHRINK, Levels, SINGLES, basis, descend, partition};
use crate::api::error::Result;
use crate::distributed::{Halo, HaloExchange, Layout, Overlap, corner};
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;

/// A level of up to this many rows is gathered: working on all of it costs a rank less than the
/// messages of a spread level would.
const GATHERED: usize = 1024;
/// So is one with this few rows on each rank, where patches have no room to grow.
const GATHERED_PER_RANK: usize = 16;

/// As [`super::coarsen`], for the first level of `top`, whose halo is `halo`.
pub(crate) fn coarsen(
    top: Levels<'_>,
    halo: &Halo,
    origin: f64,
    width: usize,
    random: &mut Random,
) -> Result<Vec<Coarse>> {
    let (layout, rows) = (&halo.layout, halo.rows());
    if layout.dimension() <= COARSEST {
        let psi = halo.globalize(&Csr::from_diagonal(&vec![1.0; rows])?, rows)?;
        let whole = |matrix: &Csr| layout.gather(&halo.globalize(matrix, rows)?);
        let mass = top.mass.map_or_else(|| layout.gather(&psi), whole)?;
        return Ok(vec![Coarse { a: whole(top.a)?, mass, psi, exchange: HaloExchange::default() }]);
    }
    let mut near_null = NearNull::find(top.a, top.mass, top.exchange, origin, random)?;
    let mut levels: Vec<Coarse> = Vec::new();
    loop {
        let level = Levels { coarse: &levels, ..top }.from(levels.len());
        let Some(halo) = level.exchange.halo() else {
            return descend(top.a, top.mass, levels, near_null, origin, width);
        };
        let Some(next) = below(level, halo, &near_null, origin, width)? else { return Ok(levels) };
        levels.push(next.0);
        near_null = next.1;
    }
}

/// The next level and its near-null vectors, unless it would not be smaller by enough.
fn below(
    level: Levels<'_>,
    halo: &Halo,
    near_null: &NearNull,
    origin: f64,
    width: usize,
) -> Result<Option<(Coarse, NearNull)>> {
    let (Levels { a, mass, .. }, rows, singles) = (level, halo.rows(), SINGLES * width);
    let inner = corner(a, rows, rows)?;
    let mut soft =
        if rows > 0 { partition::soft_rows(&inner, mass, origin, singles) } else { vec![] };
    soft.resize(a.rows(), false);
    let strong = partition::strong_connections(a, near_null, &soft)?;
    let patches = partition::patches(&inner, mass, &corner(&strong, rows, rows)?, singles + width);
    let (phi, coarse_null) = basis::phi(&patches, &resized(near_null, rows)?)?;
    let layout = Layout::new(&halo.layout.ranks, phi.cols())?;
    let (first, size) = (layout.own().start, layout.dimension());
    if size == 0 || size as f64 > LEAST_SHRINK * halo.layout.dimension() as f64 {
        return Ok(None);
    }

    // A basis on the ghosts too, in local numbers of the functions that it has there.
    let widened = |basis: &Csr| -> Result<(Csr, Halo)> {
        let wide = halo.with_ghost_rows(basis)?;
        let functions = Halo::new(&layout, wide.arrays().1.iter().copied())?;
        Ok((functions.localize(&wide)?, functions))
    };
    let (phi, functions) = widened(&Csr::from_rows(rows, size, phi.nnz(), |i, row| {
        row.extend(phi.entries(i).map(|(j, value)| ((first + j) as u32, value)));
    })?)?;
    let psi = functions.globalize(&basis::psi(a, &strong, phi, near_null)?, rows)?;
    let (wide, functions) = widened(&psi)?;
    let restriction = functions.localize(&psi)?.transpose()?;
    let galerkin = |image: &Csr| {
        functions.assemble(&restriction.times(&corner(image, rows, image.cols())?)?)
    };
    let a = galerkin(&a.times(&wide)?)?;
    let mass = galerkin(mass.map(|mass| mass.times(&wide)).transpose()?.as_ref().unwrap_or(&wide))?;

    if size <= GATHERED.max(GATHERED_PER_RANK * layout.ranks.count()) {
        let (a, mass) = (layout.gather(&a)?, layout.gather(&mass)?);
        let level = Coarse { psi, a, mass, exchange: HaloExchange::default() };
        return Ok(Some((level, gathered(&coarse_null, &layout)?)));
    }
    let Overlap { halo, a, mass } =
        Overlap::new(&layout, (&a, Some(&mass)), [1.0; 2], psi.arrays().1)?;
    let mut coarse_null = resized(&coarse_null, halo.extent())?;
    match &mut coarse_null {
        NearNull::Positive(z) => halo.refresh(z)?,
        NearNull::Smooth(vectors) => halo.refresh(&mut vectors[0])?,
    }
    let (psi, mass) = (halo.localize(&psi)?, mass.expect("a coarse level has a mass matrix"));
    Ok(Some((Coarse { psi, a, mass, exchange: HaloExchange(Some(halo)) }, coarse_null)))
}

/// The first `rows` rows, with zeros for any that are missing.
fn resized(near_null: &NearNull, rows: usize) -> Result<NearNull> {
    Ok(match near_null {
        NearNull::Positive(z) => {
            NearNull::Positive((0..rows).map(|i| z.get(i).copied().unwrap_or(0.0)).collect())
        }
        NearNull::Smooth(vectors) => NearNull::Smooth(Block::from_fn(rows, LANES, |i, j| {
            vectors[0].get(i).map_or(0.0, |line| line.0[j])
        })?),
    })
}

fn gathered(near_null: &NearNull, layout: &Layout) -> Result<NearNull> {
    match near_null {
        NearNull::Positive(z) => layout.ranks.concatenate(z).map(NearNull::Positive),
        NearNull::Smooth(vectors) => {
            let all = layout.ranks.concatenate(bytemuck::cast_slice(&vectors[0]))?;
            Block::from_fn(layout.dimension(), LANES, |i, j| all[i * LANES + j])
                .map(NearNull::Smooth)
        }
    }
}
